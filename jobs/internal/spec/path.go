package spec

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// The penalties that a path can vary.
const (
	OverL1 = "l1"
	OverL2 = "l2"
)

const (
	defaultFolds, mostFolds = 5, 1000
	mostPenalties           = 1000
	// An L1 path has a kink wherever a weight leaves zero, and an L2 path has none.
	l1PathLength, l2PathLength = 100, 20
)

// CrossValidation is what the user asks of a path of penalties. Over is empty for a single fit.
type CrossValidation struct {
	Over      string
	Folds     *int
	Length    int
	Penalties []string
}

// Path is a checked CrossValidation.
type Path struct {
	Over          string
	Folds, Length int
	// Penalties fall. They are nil if the data is to decide them.
	Penalties []float64
}

// SetPenalty gives a task the penalty that the path varies.
func (p *Path) SetPenalty(t *Task, penalty float64) {
	if p.Over == OverL1 {
		t.L1 = penalty
	} else {
		t.L2 = penalty
	}
}

// checkPath gives the task some penalty, so that it is checked and loaded as one that has it.
func (p *Plan) checkPath(int) (err error) {
	asked, task := p.CrossValidation, p.Tasks[0]
	if asked.Over == "" {
		if asked.Folds != nil || asked.Length != 0 || asked.Penalties != nil {
			return errors.New("folds, path-length and penalties need over, the penalty to choose: l1 or l2")
		}
		return nil
	}
	path := &Path{Over: asked.Over, Folds: *cmp.Or(asked.Folds, new(defaultFolds)), Length: asked.Length}
	switch {
	case path.Over != OverL1 && path.Over != OverL2:
		return fmt.Errorf("over is %q; choose l1 or l2", path.Over)
	case path.Folds < 0 || path.Folds == 1 || path.Folds > mostFolds:
		return fmt.Errorf("folds is %d; want 2 to %d, or 0 for the path alone", path.Folds, mostFolds)
	case path.Length < 0 || path.Length == 1 || path.Length > mostPenalties:
		return fmt.Errorf("path-length is %d; want 2 to %d", path.Length, mostPenalties)
	case path.Length != 0 && asked.Penalties != nil:
		return errors.New("penalties lists the path, and path-length has it found; give one of them")
	case p.Listed:
		return errors.New("a path of penalties is for one task; give each [[task]] a job file of its own")
	case task.Objective != nil:
		return errors.New("a path of penalties needs data, not an Objective")
	case task.Goal.Target != 0:
		return errors.New("target does not go with a path of penalties, as each has another objective")
	}
	if path.Penalties, err = parsePenalties(asked.Penalties); err != nil {
		return err
	}
	if path.Length = cmp.Or(len(path.Penalties), path.Length, l2PathLength); path.Over == OverL1 {
		path.Length = cmp.Or(len(path.Penalties), asked.Length, l1PathLength)
	}
	p.Path = path
	path.SetPenalty(task, 1)
	return nil
}

func parsePenalties(texts []string) (penalties []float64, err error) {
	if len(texts) > mostPenalties {
		return nil, fmt.Errorf("penalties has %d values; the limit is %d", len(texts), mostPenalties)
	}
	for _, text := range texts {
		penalty, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if err != nil || !(penalty > 0) || math.IsInf(penalty, 0) {
			return nil, fmt.Errorf("penalties has %q; want numbers above 0, such as 100,10,1", text)
		}
		penalties = append(penalties, penalty)
	}
	slices.Sort(penalties)
	slices.Reverse(penalties)
	return slices.Compact(penalties), nil
}
