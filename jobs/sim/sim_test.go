package sim

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestAMessageTakesItsCosts(t *testing.T) {
	costs := Costs{Speed: 100, Latency: 3, Bandwidth: 8, MessageCost: 0.5}
	var clocks [2]float64
	err := Run(2, costs, 1, func(n *Node) {
		if n.Rank() == 0 {
			n.Spend(200)
			n.Send(0, 1, []float64{7, 8, 9})
		} else if words, sent := n.Receive(0, 0); !slices.Equal(words, []float64{7, 8, 9}) || sent != 2.5 {
			t.Errorf("took %v, sent at %v", words, sent)
		}
		clocks[n.Rank()] = n.Now()
	})
	// Work 2, sending 0.5, four words with the header 4, latency 3, taking 0.5.
	if err != nil || clocks != [2]float64{2.5, 10} {
		t.Errorf("the clocks read %v (%v)", clocks, err)
	}
}

// chatter has every node send numbered messages to the next, and logs what each took and when.
func chatter(t *rapid.T, nodes int, costs Costs, seed uint64) (log [][]float64, overtaken bool) {
	const messages = 30
	log = make([][]float64, nodes)
	err := Run(nodes, costs, seed, func(n *Node) {
		var taken []float64
		for sent, to := 0, (n.Rank()+1)%nodes; sent < messages || len(taken) < messages; {
			if n.Spend(1000); sent < messages && !n.Busy(0, to) {
				n.Send(0, to, []float64{float64(sent)})
				sent++
			}
			if _, words, at := n.Poll(0); words != nil {
				if n.Now() < at+costs.Latency {
					t.Fatalf("a message sent at %v was taken at %v", at, n.Now())
				}
				taken, log[n.Rank()] = append(taken, words[0]), append(log[n.Rank()], words[0], n.Now())
			}
			if len(n.inbox) > window {
				t.Fatalf("%d messages wait on one link", len(n.inbox))
			}
		}
		overtaken = overtaken || !slices.IsSorted(taken)
		if slices.Sort(taken); len(slices.Compact(taken)) != messages {
			t.Fatalf("took %v", taken)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	return log, overtaken
}

func TestRunsAreCausalCompleteAndRepeatable(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		costs := DefaultCosts()
		costs.Spread = rapid.Float64Range(0, 0.9).Draw(t, "spread")
		costs.Reorder = rapid.SampledFrom([]float64{0, 2e-5}).Draw(t, "reorder")
		nodes, seed := rapid.IntRange(3, 7).Draw(t, "nodes"), rapid.Uint64().Draw(t, "seed")
		first, overtaken := chatter(t, nodes, costs, seed)
		again, _ := chatter(t, nodes, costs, seed)
		other, _ := chatter(t, nodes, costs, seed+1)
		if !slices.EqualFunc(first, again, slices.Equal) || slices.EqualFunc(first, other, slices.Equal) {
			t.Fatal("the seed, and it alone, must decide the run")
		}
		if overtaken != (costs.Reorder > 0) {
			t.Fatalf("overtaking is %v with a reorder of %v", overtaken, costs.Reorder)
		}
	})
}

func TestASumEndsAfterItsLastNodeAndIsSharedOnce(t *testing.T) {
	computed := 0
	err := Run(4, DefaultCosts(), 1, func(n *Node) {
		n.Sleep(float64(n.Rank()))
		n.StartSum([]float64{float64(n.Rank())})
		total := n.TestSum()
		for ; total == nil; total = n.TestSum() {
			n.Idle(math.Inf(1))
		}
		if total[0] != 6 || n.Now() <= 3 || n.Now() > 3.001 {
			t.Errorf("a total of %v at %v", total, n.Now())
		}
		if n.Share(func() any { computed++; return "one" }) != "one" || n.Share(func() any { computed++; return "two" }) != "two" {
			t.Error("shared values are mixed up")
		}
	})
	if err != nil || computed != 2 {
		t.Errorf("computed %d times (%v)", computed, err)
	}
}

func TestADeadlockIsAnError(t *testing.T) {
	err := Run(3, DefaultCosts(), 1, func(n *Node) {
		if n.Rank() > 0 {
			n.Receive(0, 3-n.Rank())
		}
	})
	if err == nil || !strings.Contains(err.Error(), "2 of 3") {
		t.Errorf("got %v", err)
	}
}

func TestCheckNamesTheCost(t *testing.T) {
	costs := DefaultCosts()
	if err := costs.Check(); err != nil {
		t.Error(err)
	}
	if costs.Jitter = 1; costs.Check() == nil || !strings.Contains(costs.Check().Error(), "--jitter") {
		t.Errorf("got %v", costs.Check())
	}
}

func TestADraftOutlivesItsSenderAndReachesEveryPeerWhole(t *testing.T) {
	const rounds = 20
	err := Run(3, DefaultCosts(), 1, func(n *Node) {
		for round := range rounds {
			if n.Rank() == 0 {
				draft := n.Draft(1)
				draft[0] = float64(round)
				n.Send(0, 1, draft)
				n.Send(0, 2, draft)
			} else if words, _ := n.Receive(0, 0); words[0] != float64(round) {
				t.Errorf("node %d got %v in round %d", n.Rank(), words, round)
			}
			// Node 2 lags, while node 1 has let go of the same messages.
			if n.Rank() != 2 || round%5 == 0 {
				n.Sleep(n.Now() + float64(1+2*n.Rank()*(n.Rank()-1)))
			}
		}
	})
	if err != nil {
		t.Fatal(err)
	}
}

func explode() { panic("no such luck") }

func TestAPanicNamesItsNodeAndHasItsStack(t *testing.T) {
	unwound, wentOn := 0, 0
	err := Run(4, DefaultCosts(), 1, func(n *Node) {
		defer func() { unwound++ }()
		n.StartSum([]float64{1})
		if n.AwaitSum(); n.Rank() == 2 {
			explode()
		}
		n.StartSum([]float64{1})
		n.AwaitSum()
		wentOn++
	})
	if err == nil || !strings.HasPrefix(err.Error(), "simulated node 2 panicked: no such luck\n") || !strings.Contains(err.Error(), "sim.explode") {
		t.Errorf("got %v", err)
	}
	if unwound != 4 || wentOn != 0 {
		t.Errorf("%d nodes have ended, and %d went on", unwound, wentOn)
	}
}

func TestSumsOfUnlikeLengthsAreNamed(t *testing.T) {
	for _, lengths := range [][2]int{{3, 5}, {5, 3}, {0, 1}} {
		err := Run(2, DefaultCosts(), 1, func(n *Node) {
			n.StartSum(make([]float64, lengths[n.Rank()]))
			n.AwaitSum()
		})
		want := fmt.Sprintf("sums of unlike lengths: %d from node 0, and %d from node 1", lengths[0], lengths[1])
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
