package memory

import (
	"math"
	"runtime/debug"
	"testing"

	"pgregory.net/rapid"
)

func TestSizesAsPeopleWriteThem(t *testing.T) {
	for text, want := range map[string]Size{
		"600MB": 6e8, "2GB": 2e9, "1.5 gb": 1.5e9, "2GiB": 2 << 30, "2G": 2 << 30, "512Mi": 512 << 20, "1TB": 1e12, ".5kB": 500,
		"": 0, "600": 0, "0MB": 0, "-1GB": 0, "1,5GB": 0, "2 GBs": 0, "GB": 0,
	} {
		if got, err := ParseSize(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q is %v bytes, with the error %v", text, float64(got), err)
		}
	}
}

func TestABudgetStaysWithinAnyLimitThatTheNeedAllows(t *testing.T) {
	size := rapid.Custom(func(t *rapid.T) Size { return Size(rapid.IntRange(0, 1e10).Draw(t, "bytes")) })
	task := rapid.Custom(func(t *rapid.T) Task {
		weights := rapid.IntRange(1, 1e7).Draw(t, "weights")
		return Task{Loaded: size.Draw(t, "loaded"), Packed: size.Draw(t, "packed"), Weights: weights, State: 7, Wide: weights > 1200}
	})
	rapid.Check(t, func(t *rapid.T) {
		p := Process{Tasks: rapid.SliceOfN(task, 1, 3).Draw(t, "tasks"), Nodes: 1, Links: 2, Saved: 1, Snapshots: size.Draw(t, "snapshots")}
		need := p.Need()
		// What a refusal prints is enough.
		least, err := ParseSize(need.Least().String())
		limit := least + size.Draw(t, "more")
		budget := need.Within(limit)
		taken := program + need.rows + need.model + need.checkpoint + budget.Snapshots + Size(need.wide)*(budget.Preconditioner-leastPreconditioner)
		if err != nil || least < need.Least() || taken > min(limit, need.Most())+1 || budget.Preconditioner < leastPreconditioner {
			t.Fatalf("%+v takes %v of %v, with the error %v", budget, taken, limit, err)
		}
		if limit > need.Most() && (budget.Snapshots != p.Snapshots || need.wide > 0 && budget.Preconditioner != mostPreconditioner) {
			t.Fatalf("%+v is held back, though %v is ample", budget, limit)
		}
	})
}

func TestConfineKeepsTheLowerOfTheUsersLimitAndItsOwn(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(-1))
	for _, c := range []struct {
		users int64
		heap  Size
		want  int64
	}{
		{4e9, 8e9, 4e9}, {4e9, 3e9, 3e9}, {math.MaxInt64, 3e9, 3e9}, {math.MaxInt64, Size(math.Inf(1)), math.MaxInt64},
	} {
		debug.SetMemoryLimit(c.users)
		release := Confine(c.heap)
		during := debug.SetMemoryLimit(-1)
		release()
		if after := debug.SetMemoryLimit(-1); during != c.want || after != c.users {
			t.Errorf("%+v: the limit is %d, and then %d", c, during, after)
		}
	}
}
