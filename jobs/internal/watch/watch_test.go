package watch

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"gradmesh/jobs/internal/record"
)

// These tests run on synctest's clock, which also fails one that blocks for good.

func started(ctx context.Context, limit time.Duration) *Watch {
	began := time.Now()
	return &Watch{Signal: ctx, Limit: limit, Elapsed: func() float64 { return time.Since(began).Seconds() }}
}

// attendInPair runs two processes, whose sums meet.
func attendInPair(watches [2]*Watch, work func(rank int, together Together) error) (errs [2]error) {
	inbox, done := [2]chan []float64{make(chan []float64, 1), make(chan []float64, 1)}, make(chan bool)
	for rank, w := range watches {
		sum := func(words []float64) {
			inbox[1-rank] <- append([]float64(nil), words...)
			for i, word := range <-inbox[rank] {
				words[i] += word
			}
		}
		go func() {
			errs[rank] = w.Attend(sum, func(together Together) error { return work(rank, together) })
			done <- true
		}()
	}
	<-done
	<-done
	return errs
}

func TestCallsWaitForTheSlowestProcess(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := started(t.Context(), 0)
		var seconds [2]float64
		errs := attendInPair([2]*Watch{w, w}, func(rank int, together Together) error {
			time.Sleep(time.Duration(rank) * time.Minute)
			together(func() { seconds[rank] = w.Elapsed() })
			return fmt.Errorf("of %d", rank)
		})
		if seconds != [2]float64{60, 60} || fmt.Sprint(errs) != "[of 0 of 1]" {
			t.Errorf("the calls came at %v s, and the errors are %v", seconds, errs)
		}
	})
}

func TestOneProcessStopsAllInTheMidstOfTheirWork(t *testing.T) {
	for _, want := range []record.Status{record.Interrupted, record.MaxTime} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			w := started(ctx, 0)
			if want == record.MaxTime {
				w = started(t.Context(), time.Second).Lenient()
			}
			errs := attendInPair([2]*Watch{started(t.Context(), 0), w}, func(_ int, together Together) error {
				time.Sleep(time.Hour)
				together(func() { t.Error("abandoned work has made a call") })
				t.Error("abandoned work goes on after its call")
				return nil
			})
			if !errors.Is(errs[0], Stopped(want)) || !errors.Is(errs[1], Stopped(want)) || w.Elapsed() < 1 || w.Elapsed() > 2 {
				t.Errorf("%v after %v s, want %s", errs, w.Elapsed(), want)
			}
			time.Sleep(2 * time.Hour)
		})
	}
}

func TestAPanicReachesTheCaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		defer func() {
			if cause := fmt.Sprint(recover()); !strings.Contains(cause, "a bug") {
				t.Errorf("the cause is %s", cause)
			}
		}()
		_ = started(t.Context(), 0).Attend(func([]float64) {}, func(Together) error { panic("a bug") })
	})
}

func TestASaveIsDueAnIntervalAfterTheLast(t *testing.T) {
	now := 7.0
	w := &Watch{Signal: t.Context(), Elapsed: func() float64 { return now }, Output: new(record.Output), SaveEvery: time.Minute}
	w.ScheduleSave()
	for seconds, want := range map[float64]bool{66: false, 67: true} {
		now = seconds
		poll := make(Poll, Words)
		w.Fill(poll)
		if poll.SaveIsDue() != want || poll.Status() != "" {
			t.Errorf("at %v s the poll is %v", now, poll)
		}
	}
}
