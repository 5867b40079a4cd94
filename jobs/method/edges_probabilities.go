package method

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"gradmesh/mpi/topology"
)

// edgeProbabilities are the α of the FSPPD paper's equation (15): each edge is
// drawn by itself, with a probability of its own.
type edgeProbabilities struct {
	named map[[2]int]float64
	// others is that of the edges that are not named, or 0 if none was given.
	others float64
}

// parseEdgeProbabilities reads entries I-J:P, and at most one bare P for the other edges.
func parseEdgeProbabilities(text string) (edgeProbabilities, error) {
	p := edgeProbabilities{named: map[[2]int]float64{}}
	for _, entry := range strings.FieldsFunc(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) }) {
		if err := p.add(entry); err != nil {
			return p, fmt.Errorf("edge-probabilities has %.40q: %w", entry, err)
		}
	}
	return p, nil
}

func (p *edgeProbabilities) add(entry string) error {
	ends, number, isNamed := strings.Cut(entry, ":")
	if !isNamed {
		ends, number = "0-0", entry
	}
	first, second, _ := strings.Cut(ends, "-")
	i, firstErr := strconv.ParseUint(first, 10, 31)
	j, secondErr := strconv.ParseUint(second, 10, 31)
	probability, numberErr := strconv.ParseFloat(number, 64)
	switch edge := edgeOf(int(i), int(j)); {
	case errors.Join(firstErr, secondErr, numberErr) != nil:
		return errors.New("want I-J:P for an edge or P for all others, as in 0-1:0.5,0.1")
	case !(probability > 0 && probability <= 1):
		return errors.New("want a probability above 0 and at most 1")
	case isNamed && p.named[edge] != 0:
		return errors.New("that edge has a probability already")
	case isNamed:
		p.named[edge] = probability
	case p.others != 0:
		return errors.New("the other edges have a probability already")
	default:
		p.others = probability
	}
	return nil
}

func edgeOf(i, j int) [2]int { return [2]int{min(i, j), max(i, j)} }

// checkEdgeProbabilities wants one for each edge of the graph, and for nothing else.
func checkEdgeProbabilities(o Options, g *topology.Graph) error {
	if o.EdgeProbabilities == "" {
		return nil
	}
	p, err := parseEdgeProbabilities(o.EdgeProbabilities)
	if err != nil {
		return err
	}
	for _, e := range slices.SortedFunc(maps.Keys(p.named), func(a, b [2]int) int { return slices.Compare(a[:], b[:]) }) {
		if e[1] >= g.Size() || !slices.Contains(g.Out(e[0]), e[1]) {
			return fmt.Errorf("edge-probabilities names %d-%d, which is no edge of %s on the nodes 0 to %d", e[0], e[1], g.Name(), g.Size()-1)
		}
	}
	for _, e := range g.Pairs() {
		if p.of(e[0], e[1]) == 0 {
			return fmt.Errorf("edge-probabilities has none for the edge %d-%d; name it, or add a bare number for all other edges", e[0], e[1])
		}
	}
	return nil
}

// edgeProbabilities reads checked options. It is nil if they give none.
func (o Options) edgeProbabilities() *edgeProbabilities {
	p, err := parseEdgeProbabilities(o.EdgeProbabilities)
	if err != nil || o.EdgeProbabilities == "" {
		return nil
	}
	return &p
}

func (p *edgeProbabilities) of(i, j int) float64 { return cmp.Or(p.named[edgeOf(i, j)], p.others) }

// anyOf is the probability that one or more of a node's edges are drawn. It
// keeps its digits for rare edges, where 1 − Π(1 − α) would not.
func (p *edgeProbabilities) anyOf(g *topology.Graph, node int) (chance float64) {
	for _, j := range g.Out(node) {
		chance += (1 - chance) * p.of(node, j)
	}
	return chance
}

// tossedEdges is a node's edges, each drawn by a coin that both of its ends toss alike.
type tossedEdges struct {
	self, nodes          int
	neighbours, partners []int
	probabilities        []float64
}

func newTossedEdges(n Node, p *edgeProbabilities) *tossedEdges {
	t := &tossedEdges{self: n.ID, nodes: n.Graph.Size(), neighbours: n.Graph.Out(n.ID)}
	t.partners = make([]int, 0, len(t.neighbours))
	for _, j := range t.neighbours {
		t.probabilities = append(t.probabilities, p.of(n.ID, j))
	}
	return t
}

// draw returns the node's partners in iteration k, valid until the next draw.
func (t *tossedEdges) draw(from *streams, k int) []int {
	t.partners = t.partners[:0]
	for slot, j := range t.neighbours {
		if from.open(forPartners, edgeNumber(t.self, j, t.nodes), k).Float64() < t.probabilities[slot] {
			t.partners = append(t.partners, j)
		}
	}
	return t.partners
}
