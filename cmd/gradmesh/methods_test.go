package main

import (
	"strings"
	"testing"

	"gradmesh/jobs/method"
)

func TestMethodsListsNeedsAndPromises(t *testing.T) {
	all := gradmesh(t, 0, "methods").exits(t, 0).stdout
	for _, d := range method.All() {
		if !strings.Contains(all, d.Name+": "+d.Summary) || !strings.Contains(all, d.Promise) {
			t.Errorf("%s is missing from\n%s", d.Name, all)
		}
	}
	if one := gradmesh(t, 0, "methods", "diging").exits(t, 0).stdout; !strings.Contains(one, "an undirected graph; a smooth loss") || strings.Contains(one, "pusd") {
		t.Errorf("diging is described as\n%s", one)
	}
	gradmesh(t, 0, "methods", "adam").exits(t, 2).says(t, `there is no method "adam"`)
}

func TestTheStrongScheduleIsRefusedWithoutConvexity(t *testing.T) {
	t.Parallel()
	gradmesh(t, 2, "run", "--method", "pusd", "--schedule", "strong", "--l2", "0", "--data", "synthetic:pusd-unit").
		exits(t, 2).says(t, "needs strong convexity")
}
