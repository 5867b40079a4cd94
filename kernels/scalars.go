package kernels

import (
	"fmt"
	"math"
)

// scalars are the numbers that a row has beside its entries. Spare slots hold zeros.
type scalars struct {
	labels []float64
	// weights is nil if all are 1, and offsets if all are 0.
	weights, offsets []float64
}

func (s *scalars) weight(slot int) float64 {
	if s.weights == nil {
		return 1
	}
	return s.weights[slot]
}

// addOffsets takes the outputs of a model that has one.
func (s *scalars) addOffsets(at span, z []float64) {
	if s.offsets != nil {
		addScaled(z, 1, s.offsets[at.slot:][:at.n])
	}
}

// scalarsLike returns so many empty slots for the scalars that s has.
func (s *scalars) scalarsLike(slots int, zeros func(n int) []float64) (empty scalars) {
	room := zeros(slots * (1 + min(1, len(s.weights)) + min(1, len(s.offsets))))
	if empty.labels, room = room[:slots], room[slots:]; s.weights != nil {
		empty.weights, room = room[:slots], room[slots:]
	}
	if s.offsets != nil {
		empty.offsets = room
	}
	return empty
}

// copyScalars fills the slots from first on.
func (s *scalars) copyScalars(first int, from *scalars, slots []int32) {
	pick := func(to, from []float64) {
		for i := 0; from != nil && i < len(slots); i++ {
			to[first+i] = from[slots[i]]
		}
	}
	pick(s.labels, from.labels)
	pick(s.weights, from.weights)
	pick(s.offsets, from.offsets)
}

// fillScalars stores weights and offsets only once a row needs them.
func (p *packer) fillScalars() error {
	rows, loss, classes := Weighted(p.rows), p.config.Loss.definition(), p.config.classes()
	known, tells := p.rows.(interface{ Plain() bool })
	plain := tells && known.Plain()
	for i := range rows.Len() {
		slot, label, weight, offset := p.slot(i), rows.Label(i), 1.0, 0.0
		if !plain {
			weight, offset = rows.Weight(i), rows.Offset(i)
		}
		if err := loss.checkScalars(classes, label, weight, offset); err != nil {
			return fmt.Errorf("row %d: %w", i, err)
		}
		if loss.least != nil {
			z, value := loss.least(label)
			offset, p.floor = offset-z, p.floor+weight*value
		}
		if weight != 1 && p.weights == nil {
			p.weights = aligned(len(p.labels))
			for earlier := range i {
				p.weights[p.slot(earlier)] = 1
			}
		}
		if offset != 0 && p.offsets == nil {
			p.offsets = aligned(len(p.labels))
		}
		if p.labels[slot] = label; p.weights != nil {
			p.weights[slot] = weight
		}
		if p.offsets != nil {
			p.offsets[slot] = offset
		}
	}
	return nil
}

func (f *Family) checkScalars(classes int, y, weight, offset float64) error {
	switch {
	case classes > 0 && !(y >= 0 && y < float64(classes) && y == float64(int(y))):
		return fmt.Errorf("label %v is not a class number from 0 to %d", y, classes-1)
	case math.IsNaN(y - y):
		return fmt.Errorf("label %v is not finite", y)
	case weight < 0 || math.IsNaN(weight-weight):
		return fmt.Errorf("weight %v is negative or not finite", weight)
	case math.IsNaN(offset - offset):
		return fmt.Errorf("offset %v is not finite", offset)
	case offset != 0 && f.OutputPerClass():
		return fmt.Errorf("offset %v would move all logits alike, so the softmax takes none", offset)
	case f.checkLabel != nil:
		return f.checkLabel(y)
	}
	return nil
}

// optionalScalars counts which of weights and offsets a sample of the rows has.
func optionalScalars(rows WeightedRows) int {
	weights, offsets := 0, 0
	for i := 0; i < rows.Len(); i += 1 + rows.Len()/surveyRows {
		if rows.Weight(i) != 1 {
			weights = 1
		}
		if rows.Offset(i) != 0 {
			offsets = 1
		}
	}
	return weights + offsets
}
