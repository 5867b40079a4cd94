package method

import (
	"reflect"
	"slices"
	"strings"
	"testing"
)

// everyMethod runs a test for each method that needs no tuning by the driver.
func everyMethod(t *testing.T, test func(*testing.T, Definition)) {
	for _, d := range All() {
		if !slices.Contains([]string{"appg", "push-pull", "lbfgs"}, d.Name) {
			t.Run(d.Name, func(t *testing.T) { test(t, d) })
		}
	}
}

func TestDefaultsReachTheOptimum(t *testing.T) {
	everyMethod(t, func(t *testing.T, d Definition) {
		for _, nodes := range []int{1, 2, 5} {
			r := newRegression(nodes, 5)
			c := r.script(d.Name, Options{}).start(t)
			c.run(min(d.Iterations, scheduledIterations))
			want := 0.03
			if d.Exact {
				want = 1e-9
			}
			if got := r.distance(c.model()); !(got <= want) {
				t.Errorf("%d nodes end %.2g from the optimum, want %.2g at most", nodes, got, want)
			}
		}
	})
}

func TestARestoredRunGoesOnAsIfNeverSaved(t *testing.T) {
	r := newRegression(5, 6)
	everyMethod(t, func(t *testing.T, d Definition) {
		var options Options
		if slices.Contains(d.Keys, "batch") {
			options.Batch = 3
		}
		if slices.Contains(d.Keys, "window") {
			options.Window = 4 // the restart falls inside one
		}
		straight, restored := r.script(d.Name, options).start(t), r.script(d.Name, options).start(t)
		straight.run(30)
		restored.run(30)
		restored.restart(d)
		straight.run(60)
		restored.run(60)
		if !reflect.DeepEqual(straight.outputs(), restored.outputs()) {
			t.Errorf("outputs are %v, want %v", restored.outputs(), straight.outputs())
		}
	})
}

func TestSynchronousMethodsIgnoreTiming(t *testing.T) {
	r := newRegression(8, 6)
	everyMethod(t, func(t *testing.T, d Definition) {
		s := r.script(d.Name, Options{})
		first := s.start(t)
		if _, serves := first.nodes[0].Method.(Server); serves != d.Asynchronous {
			t.Fatalf("is a Server: %v, but Asynchronous is %v", serves, d.Asynchronous)
		}
		s.order, s.speeds = 7, []float64{1, 0.1, 1, 1, 0.5, 1, 1, 1}
		second := s.start(t)
		first.run(40)
		second.run(40)
		if same := reflect.DeepEqual(first.outputs(), second.outputs()); same == d.Asynchronous {
			t.Errorf("same outputs in another order: %v", same)
		}
	})
}

func TestDefaultsAreIdempotentAndAmongTheMethodsKeys(t *testing.T) {
	everyMethod(t, func(t *testing.T, d Definition) {
		for _, nodes := range []int{1, 2, 100} {
			c := newRegression(nodes, 3).script(d.Name, Options{}).start(t) // start checks the keys
			again := c.options
			d.Defaults(&again, c.nodes[0].given.Problem, c.graph)
			if again != c.options {
				t.Errorf("%d nodes: a second call turns %+v into %+v", nodes, c.options, again)
			}
		}
	})
}

func TestCheckNamesWhatIsWrong(t *testing.T) {
	for _, c := range []struct {
		method  string
		options Options
		want    string
	}{
		{"diging", Options{P: 0.5}, "diging does not take p; it is a key of pusd, pusd-lc"},
		{"dimix", Options{Schedule: "sqrt"}, "does not take schedule"},
		{"fsppd", Options{Box: "0:1"}, "does not take box"},
		{"pusd", Options{P: 1.5}, "p is 1.5"},
		{"pusd", Options{Step: -1}, "step is -1"},
		{"pusd", Options{Box: "3:1"}, "LO must be below HI"},
		{"pusd", Options{Box: "0:1", Ball: 2}, "not both"},
		{"pusd", Options{Schedule: "fast"}, "choose from constant"},
		{"pusd", Options{Schedule: "constant", StepOffset: 3}, "has no step-offset"},
		{"swarm-sgd", Options{Bits: 1}, "bits is 1; want 2 to 32"},
		{"choco-sgd", Options{Compressor: "top-k", Bits: 4}, "does not take bits"},
		{"choco-sgd", Options{Compressor: "none", Coordinates: 4}, "does not take coordinates"},
		{"dimix", Options{Compressor: "top-k"}, "biased"},
	} {
		d, _ := Lookup(c.method)
		if err := d.Check(c.options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %+v: got %v, want %q", c.method, c.options, err, c.want)
		}
	}
	if err := dsdDefinition.Check(Options{P: 1, Precondition: "none"}); err != nil {
		t.Errorf("a true description of dsd is refused: %v", err)
	}
	for _, options := range []Options{{Schedule: "strong"}, {Batch: 4}} {
		if options.CheckProblem(Problem{}) == nil {
			t.Errorf("%+v is accepted with neither convexity nor rows", options)
		}
		if err := options.CheckProblem(Problem{Convexity: 1, Rows: 9}); err != nil {
			t.Error(err)
		}
	}
}

func TestRegisterAddsAMethodOnce(t *testing.T) {
	defer func(before []Definition) { table = before }(All())
	own := Definition{Name: "own", New: newDIGing}
	Register(own)
	if d, ok := Lookup("own"); !ok || d.Defaults == nil {
		t.Fatalf("Lookup gives %+v, %v", d, ok)
	}
	defer func() {
		if recover() == nil {
			t.Error("a name was registered twice")
		}
	}()
	Register(own)
}
