package main

import (
	"go/token"
	"go/types"
	"maps"
	"slices"

	"golang.org/x/exp/apidiff"
)

// incompatibilities lists what is removed or changed.
func incompatibilities(released, present api) (changes []string) {
	paths := slices.Sorted(maps.Keys(released))
	for _, path := range paths {
		if present[path] == nil {
			changes = append(changes, path+": removed")
			continue
		}
		// Where packages share a type, the one under comparison has the last word.
		for _, owner := range append(slices.Clip(paths), path) {
			for _, name := range released[owner].Scope().Names() {
				adoptType(released[owner], name)
				adoptType(present[owner], name)
			}
		}
		for _, change := range apidiff.Changes(released[path], present[path]).Changes {
			if !change.Compatible {
				changes = append(changes, path+": "+change.Message)
			}
		}
	}
	return changes
}

// adoptType makes the type behind an exported name look as if the package had
// defined it. apidiff knows another package's type by name alone: it would refuse
// a move behind an alias, and would not look at the moved fields and methods.
func adoptType(owner *types.Package, name string) {
	if owner == nil || !token.IsExported(name) {
		return
	}
	if declared, ok := owner.Scope().Lookup(name).(*types.TypeName); ok {
		if named, ok := types.Unalias(declared.Type()).(*types.Named); ok {
			*named.Obj() = *types.NewTypeName(token.NoPos, owner, name, named.Origin())
		}
	}
}
