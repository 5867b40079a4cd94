package mpi

// The calls that gompi lacks. MPI's default handler ends the job
// on any error, so there are no codes to check.

/*
#cgo pkg-config: ompi-c
#include <stdlib.h>
#include <mpi.h>

// gompi asks for one thread or for many callers. Go has many threads, and one caller.
static void start(void) {
	int provided;
	MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
}

static void send_words(double *words, int count, int to, int tag, MPI_Request *request) {
	MPI_Issend(words, count, MPI_DOUBLE, to, tag, MPI_COMM_WORLD, request);
}

// A probe that fails makes progress only afterwards, so a second can succeed.
static int match(int from, int tag, MPI_Message *message, int *source, int *count) {
	int found = 0;
	MPI_Status status;
	for (int try = 0; try < 2 && !found; try++)
		MPI_Improbe(from, tag, MPI_COMM_WORLD, &found, message, &status);
	if (found) {
		*source = status.MPI_SOURCE;
		MPI_Get_count(&status, MPI_DOUBLE, count);
	}
	return found;
}

static void receive_words(double *words, int count, MPI_Message *message, MPI_Request *request) {
	MPI_Imrecv(words, count, MPI_DOUBLE, message, request);
}

static int test(MPI_Request *request) {
	int done;
	MPI_Test(request, &done, MPI_STATUS_IGNORE);
	return done;
}

static void sum_words(double *words, int count, MPI_Request *request) {
	MPI_Iallreduce(MPI_IN_PLACE, words, count, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD, request);
}

static void barrier(MPI_Request *request) { MPI_Ibarrier(MPI_COMM_WORLD, request); }

static void swap_words(double *words, MPI_Request *request) {
	MPI_Ialltoall(MPI_IN_PLACE, 1, MPI_DOUBLE, words, 1, MPI_DOUBLE, MPI_COMM_WORLD, request);
}

static void send_bytes(void *bytes, int count, int to, int tag, MPI_Request *request) {
	MPI_Isend(bytes, count, MPI_BYTE, to, tag, MPI_COMM_WORLD, request);
}

static void receive_bytes(void *bytes, int count, int from, int tag, MPI_Request *request) {
	MPI_Irecv(bytes, count, MPI_BYTE, from, tag, MPI_COMM_WORLD, request);
}
*/
import "C"

import (
	"strings"
	"unsafe"

	"gradmesh/kernels/hugepage"
)

// worthHugePages is the words from which a buffer is copied faster in those.
const worthHugePages = 1 << 19

const anyone = int(C.MPI_ANY_SOURCE)

func start() { C.start() }

// Library names the MPI library that the program runs with.
func Library() string {
	var text [C.MPI_MAX_LIBRARY_VERSION_STRING]C.char
	var length C.int
	C.MPI_Get_library_version(&text[0], &length)
	line, _, _ := strings.Cut(C.GoString(&text[0]), "\n")
	name, _, _ := strings.Cut(line, ",")
	return strings.Join(strings.Fields(name), " ")
}

// request is a call in progress.
type request struct{ handle C.MPI_Request }

func (r *request) done() bool { return C.test(&r.handle) != 0 }

func (r *request) barrier() { C.barrier(&r.handle) }

// sendBytes and receiveBytes need their slice pinned until the request is done.
func (r *request) sendBytes(bytes []byte, to, tag int) {
	C.send_bytes(unsafe.Pointer(&bytes[0]), C.int(len(bytes)), C.int(to), C.int(tag), &r.handle)
}

func (r *request) receiveBytes(bytes []byte, from, tag int) {
	C.receive_bytes(unsafe.Pointer(&bytes[0]), C.int(len(bytes)), C.int(from), C.int(tag), &r.handle)
}

// transfer is a request with its buffer. That lies in C memory, because MPI
// holds on to it between calls.
type transfer struct {
	request
	words []float64
	peer  int
}

// resize keeps the buffer if it is large enough. Its content is undefined.
func (t *transfer) resize(count int) {
	if count > cap(t.words) {
		t.free()
		t.words = unsafe.Slice((*float64)(C.malloc(C.size_t(count)*8)), count)
		if count >= worthHugePages {
			hugepage.Advise(t.words)
		}
	}
	t.words = t.words[:count]
}

func (t *transfer) free() {
	C.free(unsafe.Pointer(t.start()))
	t.words = nil
}

func (t *transfer) start() *C.double { return (*C.double)(unsafe.SliceData(t.words)) }

// send is done only when the peer has matched the message. An ordinary send
// could let a fast rank fill a slow one's memory.
func (t *transfer) send(tag int) {
	C.send_words(t.start(), C.int(len(t.words)), C.int(t.peer), C.int(tag), &t.handle)
}

func (t *transfer) sum() { C.sum_words(t.start(), C.int(len(t.words)), &t.handle) }

// swap trades word j for a word from rank j.
func (t *transfer) swap() { C.swap_words(t.start(), &t.handle) }

// envelope is a message that has been matched but not yet received.
type envelope struct {
	message       C.MPI_Message
	source, count C.int
}

func (e *envelope) match(from, tag int) bool {
	return C.match(C.int(from), C.int(tag), &e.message, &e.source, &e.count) != 0
}

func (t *transfer) receive(e *envelope) {
	t.peer = int(e.source)
	t.resize(int(e.count))
	C.receive_words(t.start(), e.count, &e.message, &t.handle)
}
