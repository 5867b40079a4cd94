package plural

import "testing"

func TestOnlyOneIsSingular(t *testing.T) {
	for n, want := range []string{"0 rows", "1 row", "2 rows"} {
		if got := Count(n, "row"); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
