package wide

// centring handles the mean over the classes of each feature's weights, which
// only the penalty feels. It holds the step for a unit of the mean gradient.
type centring []float64

func newCentring(c Config, s *columns) centring {
	steps := make(centring, c.Features)
	for j, penalty := range s.penalty {
		if penalty > 0 {
			steps[j] = 1 / penalty
		}
	}
	for _, j := range c.Coupled {
		steps[j] /= float64(len(c.Coupled))
	}
	return steps
}

// classMean is 0 for a single output, which has no such freedom.
func classMean(weights []float64) (mean float64) {
	if len(weights) == 1 {
		return 0
	}
	for _, v := range weights {
		mean += v
	}
	return mean / float64(len(weights))
}

// recentre gives a feature's steps the mean that its mean gradient asks for.
func (c centring) recentre(feature int, steps []float64, meanGradient float64) {
	shift := meanGradient*c[feature] - classMean(steps)
	for k := range steps {
		steps[k] += shift
	}
}
