package data

import (
	"path/filepath"
	"testing"

	"gradmesh/data/internal/pytest"
)

func TestArraysLoadLikeTheirCSV(t *testing.T) {
	folder := t.TempDir()
	pytest.Run(t, `
import os
os.chdir(sys.argv[1])
X = np.random.default_rng(1).normal(size=(50, 4))
y = np.arange(50) % 3
np.savetxt("twin.csv", np.c_[X, y], delimiter=",")
def both(name, **arrays):
    np.savez_compressed(name, **arrays)
    with h5py.File(name + ".h5", "w") as f:
        f.update(arrays)
both("apart", X=np.asfortranarray(X), y=y)
both("joined", table=np.c_[X, y])
X[40, 2] = np.nan
both("nan", X=X, y=y)
X[40, 2] = -np.inf
both("inf", X=X, y=y)
`, folder)
	request := func(name string) Request {
		return Request{Options: Options{Data: filepath.Join(folder, name)}, Nodes: 3}
	}
	want := spelt(allShards(t, request("twin.csv"))...)
	for _, extension := range []string{".h5", ".npz"} {
		for _, name := range []string{"apart", "joined"} {
			if spelt(allShards(t, request(name+extension))...) != want {
				t.Errorf("%s%s differs from its CSV", name, extension)
			}
		}
		for _, name := range []string{"nan", "inf"} {
			_, err := LoadAll(request(name + extension))
			wantSaid(t, err, name+extension+", row 41, column 3")
		}
	}
}
