package mpi

// Go's monitor thread wakes every 20 µs for as long as it keeps finding a long C
// call or a sleep, which is all that a rank does. That takes time from a pinned
// rank's core, and makes 24 sleeping ranks fill two cores. Go has no setting for
// it, but a thread inherits its timer slack. The monitor is the first thread that
// the runtime starts, so in a rank the slack is raised for that one call. Any
// other thread would hand it on to its children, and make their sleeps late.

/*
#cgo LDFLAGS: -Wl,--wrap=pthread_create
#include <pthread.h>
#include <stdlib.h>
#include <sys/prctl.h>

// These are set by Open MPI's mpirun, by PMIx, by PMI and by Cray's launchers.
static int launched(void) {
	static const char *const keys[] = {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "ALPS_APP_PE", "PALS_RANKID", NULL};
	for (const char *const *key = keys; *key; key++) {
		const char *value = getenv(*key);
		if (value && *value) return 1;
	}
	return 0;
}

int __real_pthread_create(pthread_t *, const pthread_attr_t *, void *(*)(void *), void *);

int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*body)(void *), void *argument) {
	static int calls;
	if (__atomic_exchange_n(&calls, 1, __ATOMIC_RELAXED) || !launched()) return __real_pthread_create(thread, attributes, body, argument);
	unsigned long slack = prctl(PR_GET_TIMERSLACK);
	prctl(PR_SET_TIMERSLACK, 5000000UL);
	int failure = __real_pthread_create(thread, attributes, body, argument);
	prctl(PR_SET_TIMERSLACK, slack);
	return failure;
}
*/
import "C"

// launched reports that a launcher has started this process as a rank.
func launched() bool { return C.launched() != 0 }
