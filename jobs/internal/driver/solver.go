package driver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"gradmesh/jobs/internal/certificate"
	"gradmesh/jobs/internal/control"
	"gradmesh/jobs/internal/curvature"
	"gradmesh/jobs/internal/oracle"
	"gradmesh/jobs/internal/record"
	"gradmesh/jobs/method"
)

// solver joins the parts that judge and guide one task's method. It knows nothing of schedules or other tasks.
type solver struct {
	oracle      *oracle.Oracle
	model       curvature.Model
	goal        *certificate.Goal
	certificate *certificate.Certificate
	progress    certificate.Progress
	steering    *steering
	// control is nil unless the driver chooses the step or the preconditioner, and steers once that has begun.
	control *control.Control
	steers  bool
	// searches says that the method finds its own steps.
	searches bool
	// polishSteps is the most Newton steps that end the task.
	polishSteps int
}

// safeguarded reports that the control will catch a divergence.
func (s *solver) safeguarded() bool { return s.control != nil && s.control.Safeguards() }

// persist names state that a trace of the first release lacks.
func (s *solver) persist(store method.Store) {
	s.goal.Persist(store)
	s.progress.Persist(store)
	if s.steering.velocity != nil {
		store.Floats("velocity", s.steering.velocity)
	}
}

// judge returns the status with which a point ends the task, if any, and the model to end with.
func (s *solver) judge(p oracle.Point) (record.Status, oracle.Point) {
	status := s.certificate.Judge(p)
	if status == record.Converged {
		p = s.certificate.Polish(p, s.polishSteps)
	}
	return status, p
}

// watch takes a point that did not end the task.
func (s *solver) watch(p oracle.Point, iteration int) {
	if !s.goal.HasNewtonStep() || s.goal.Tol == 0 {
		return
	}
	mark := certificate.Mark{Value: p.Value, Norm: floats.Norm(s.oracle.L1.Residual(p.X, p.Gradient), 2), Iteration: iteration}
	if s.steering.preconditions {
		mark.Damping, mark.Gap = s.control.Choices().Damping, s.certificate.Newton.Fall
	}
	// A step that is given or scheduled may crawl or oscillate, and that is not the data's fault.
	s.progress.Observe(mark, s.safeguarded() || s.searches || s.goal.MeetsTol(p))
}

// crawls reports a fit under an L1 penalty whose way ahead the Hessian cannot see.
func (s *solver) crawls(p oracle.Point) bool {
	return s.steering.face != nil && s.goal.Tol > 0 && s.certificate.Crawls(p, s.control.Proposal().Fall) && p.Value <= s.control.Best().Value
}

// giveUp returns the model of a task that has stalled, and finds out why it has.
func (s *solver) giveUp(p oracle.Point) oracle.Point {
	if s.safeguarded() {
		p = s.control.Best()
	}
	p = s.oracle.Evaluate(p.X)
	s.certificate.EstimateGap(p)
	return p
}

// steer hands the control's choices to the method.
func (s *solver) steer() {
	s.steers = true
	s.steering.tune(s.control.Choices(), s.control.Proposal())
}

// guide gives Newton's step to a method that can search along it, and has got stuck.
func (s *solver) guide(p oracle.Point) {
	if searcher, ok := s.steering.method.(method.Searcher); ok && s.progress.WantsGuide() {
		searcher.Guide(s.model.Newton(p, math.Inf(1)).Move)
	}
}

// resume goes on from a checkpoint's state, and its model.
func (s *solver) resume(saved control.State, p oracle.Point) {
	if s.control != nil {
		restart := s.control.Resume(saved, p)
		if s.steer(); restart {
			s.steering.restart(p)
		}
	}
	if s.progress.Guided() {
		s.guide(p)
	}
}
