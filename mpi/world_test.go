package mpi_test

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gradmesh/mpi"
	"gradmesh/mpi/mpitest"
)

func barrier(w *mpi.World) {
	w.StartSum([]float64{0})
	w.AwaitSum()
}

// pattern has every kind of bits, NaNs among them.
func pattern(seed, words int) []float64 {
	random := rand.NewPCG(uint64(seed), uint64(words))
	message := make([]float64, words)
	for i := range message {
		message[i] = math.Float64frombits(random.Uint64())
	}
	return message
}

func sameBits(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Float64bits(x) == math.Float64bits(y) })
}

// Every rank sends before any receives, which would deadlock blocking sends.
func TestMessagesFrom8BytesTo100MBArriveWholeAndInOrder(t *testing.T) {
	t.Parallel()
	mpitest.Run(t, 2, func(w *mpi.World, _ string) {
		sizes, peer := []int{1, 770, 12_500_000, 2, 40_000}, 1-w.Rank()
		for _, words := range sizes {
			w.Send(0, peer, pattern(w.Rank(), words))
		}
		for _, words := range sizes {
			if got, _ := w.Receive(0, peer); !sameBits(got, pattern(peer, words)) {
				t.Errorf("a message of %d words came as another, of %d", words, len(got))
			}
		}
	})
}

// The drafts are replaced while their sends are under way, and parts of them are sent too.
func TestADraftReachesEveryPeerAndOutlivesItsSends(t *testing.T) {
	t.Parallel()
	mpitest.Run(t, 3, func(w *mpi.World, _ string) {
		sizes, peers := []int{770, 600_000, 600_000, 1, 770}, []int{(w.Rank() + 1) % 3, (w.Rank() + 2) % 3}
		var draft []float64
		for i, words := range sizes {
			draft = w.Draft(words)
			copy(draft, pattern(10*i+w.Rank(), words))
			for _, peer := range peers {
				w.Send(0, peer, draft)
				w.Send(0, peer, draft[:words/2])
			}
		}
		for i, words := range sizes {
			for _, peer := range peers {
				for _, count := range []int{words, words / 2} {
					if got, _ := w.Receive(0, peer); !sameBits(got, pattern(10*i+peer, words)[:count]) {
						t.Errorf("draft %d of rank %d came as another", i, peer)
					}
				}
			}
		}
		barrier(w)
		w.Send(0, peers[0], make([]float64, len(draft)))
		if !sameBits(draft, pattern(40+w.Rank(), 770)) {
			t.Error("the last draft has changed")
		}
	})
}

func TestALinkIsBusyUntilItsMessagesAreTaken(t *testing.T) {
	t.Parallel()
	mpitest.Run(t, 2, func(w *mpi.World, _ string) {
		sent := 0.0
		for until := w.Now() + 0.05; w.Rank() == 0 && (w.Now() < until || sent == 0); {
			if !w.Busy(0, 1) {
				w.Send(0, 1, []float64{sent})
				sent++
			}
		}
		// Rank 1 is inside MPI all this while, but does not ask for the messages.
		w.StartSum([]float64{sent})
		if sent = w.AwaitSum()[0]; sent != 2 {
			t.Fatalf("%v messages went to a rank that took none", sent)
		}
		for taken := 0.0; w.Rank() == 1 && taken < sent; taken++ {
			w.Await(0)
			if from, words, _ := w.Poll(0); from != 0 || words[0] != taken {
				t.Errorf("took %v from %d", words, from)
			}
		}
		for w.Rank() == 0 && w.Busy(0, 1) {
			w.Sleep(w.Now() + 1e-3)
		}
	})
}

func TestNothingIsLostOrDoubledAmongManyRanks(t *testing.T) {
	t.Parallel()
	mpitest.Run(t, 5, func(w *mpi.World, _ string) {
		random := rand.New(rand.NewPCG(1, uint64(w.Rank())))
		// Each channel has a count of messages and a sum of their contents, sent less taken.
		balance := make([]float64, 4)
		take := func() {
			for channel := range 2 {
				for _, words, _ := w.Poll(channel); words != nil; _, words, _ = w.Poll(channel) {
					balance[channel], balance[2+channel] = balance[channel]-1, balance[2+channel]-words[len(words)-1]
				}
			}
		}
		for range 2000 {
			channel, to := random.IntN(2), (w.Rank()+1+random.IntN(4))%5
			if take(); !w.Busy(channel, to) {
				words := make([]float64, 1+random.IntN(2000))
				words[len(words)-1] = float64(random.IntN(1000))
				w.Send(channel, to, words)
				balance[channel], balance[2+channel] = balance[channel]+1, balance[2+channel]+words[len(words)-1]
			}
		}
		for {
			take()
			w.StartSum(balance)
			if total := w.AwaitSum(); total[0] <= 0 && total[1] <= 0 {
				if !slices.Equal(total, make([]float64, 4)) {
					t.Errorf("the balance is %v", total)
				}
				return
			}
		}
	})
}

func TestASumDoesNotWaitForALateRank(t *testing.T) {
	t.Parallel()
	mpitest.Run(t, 3, func(w *mpi.World, _ string) {
		if w.Rank() == 2 {
			w.Receive(0, 0)
		}
		w.StartSum([]float64{1, float64(w.Rank())})
		if w.Rank() == 0 {
			if early := w.TestSum(); early != nil {
				t.Errorf("a total of %v before the last rank has joined", early)
			}
			w.Send(0, 2, []float64{0})
		}
		if total := w.AwaitSum(); !slices.Equal(total, []float64{3, 3}) {
			t.Errorf("the total is %v", total)
		}
	})
}

// The test fails by its deadline if Stop hangs.
func TestStopDrainsWhatNobodyTook(t *testing.T) {
	t.Parallel()
	mpitest.Run(t, 3, func(w *mpi.World, _ string) {
		for range 3 {
			w.Send(w.Rank(), (w.Rank()+1)%3, make([]float64, 100_000))
		}
		if !w.Busy(w.Rank(), (w.Rank()+1)%3) {
			t.Error("the messages were taken")
		}
		barrier(w)
	})
}

func TestExchangeGatherAndAgree(t *testing.T) {
	t.Parallel()
	mpitest.Run(t, 4, func(w *mpi.World, _ string) {
		letter := func(from, to int) []byte {
			text := make([]byte, from*to<<19+from*(to%2)) // None, whole pieces, and a byte more.
			_, _ = rand.NewChaCha8([32]byte{byte(from), byte(to)}).Read(text)
			return text
		}
		var out [][]byte
		for to := range 4 {
			out = append(out, letter(w.Rank(), to))
		}
		for from, got := range w.Exchange(out) {
			if !bytes.Equal(got, letter(from, w.Rank())) {
				t.Errorf("%d wrong bytes from rank %d", len(got), from)
			}
		}
		gathered := bytes.Join(w.Gather([]byte{byte('a' + w.Rank())}), nil)
		if want := map[int]string{0: "abcd"}[w.Rank()]; string(gathered) != want {
			t.Errorf("gathered %q, want %q", gathered, want)
		}
		if err := w.Agree(nil); err != nil {
			t.Error(err)
		}
		if err := w.Agree([]error{nil, nil, errors.New("first"), errors.New("second")}[w.Rank()]); err == nil || !strings.HasSuffix(err.Error(), "first") {
			t.Errorf("agreed on %v", err)
		}
	})
}

func TestASilentRankIsNamed(t *testing.T) {
	t.Parallel()
	mpitest.Run(t, 3, func(w *mpi.World, dir string) {
		named := filepath.Join(dir, "named")
		w.Watch(0.2, func(rank int, _ float64) {
			if rank == 2 {
				if err := os.WriteFile(named, nil, 0o600); err != nil {
					t.Error(err)
				}
			}
		})
		for deadline := time.Now().Add(time.Minute); w.Rank() == 2; time.Sleep(10 * time.Millisecond) {
			if _, err := os.Stat(named); err == nil {
				break
			} else if time.Now().After(deadline) {
				t.Fatal("nobody named the silent rank")
			}
		}
		barrier(w)
	})
}

// A guard that gave up would end the test's process.
func TestAGuardBearsWithARankThatMakesNoCalls(t *testing.T) {
	t.Parallel()
	mpitest.Run(t, 3, func(w *mpi.World, _ string) {
		for _, away := range []time.Duration{2500 * time.Millisecond, 0} {
			end := w.Guard(time.Second, 3, func(lost []int) { t.Errorf("ranks %v are taken for lost", lost) })
			if w.Rank() == 0 {
				time.Sleep(away)
			}
			w.StartSum([]float64{1})
			if total := w.AwaitSum()[0]; total != 3 {
				t.Errorf("the total is %v", total)
			}
			end()
		}
	})
}

func TestWithoutALauncherTheWorldIsOneRank(t *testing.T) {
	w := mpi.Start()
	defer w.Stop()
	w.StartSum([]float64{3})
	if _, words, _ := w.Poll(0); w.Size() != 1 || words != nil || !slices.Equal(w.TestSum(), []float64{3}) || w.Oversubscribed() {
		t.Errorf("%d ranks, a message %v and a total of %v", w.Size(), words, w.TestSum())
	}
}
