// Apiguard fails if the module in the current folder has removed or changed a
// part of the exported API in any of the records. With -write it makes one.
//
// It uses apidiff as a library, because the command of that name exits with 0
// whatever it finds, and cannot follow a type that has moved behind an alias.
package main

import (
	"errors"
	"flag"
	"fmt"
	"go/types"
	"os"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
)

// api has a module's public packages by their paths.
type api map[string]*types.Package

func main() {
	write := flag.Bool("write", false, "write the record")
	if flag.Parse(); flag.NArg() == 0 || *write && flag.NArg() > 1 {
		fmt.Fprintln(os.Stderr, "usage: apiguard RECORD.zip... | apiguard -write RECORD.zip")
		os.Exit(2)
	}
	for _, record := range flag.Args() {
		if err := run(".", record, *write); err != nil {
			fmt.Fprintf(os.Stderr, "apiguard: %s: %v\n", record, err)
			os.Exit(1)
		}
	}
}

func run(module, record string, write bool) error {
	present, err := load(module)
	if err != nil {
		return err
	}
	if write {
		return writeRecord(record, present)
	}
	released, err := readRecord(record)
	if err != nil {
		return err
	}
	if changes := incompatibilities(released, present); len(changes) > 0 {
		return fmt.Errorf("these changes break users of the release:\n%s", strings.Join(changes, "\n"))
	}
	return nil
}

func load(module string) (api, error) {
	loaded, err := packages.Load(&packages.Config{Dir: module, Mode: packages.NeedName | packages.NeedTypes}, "./...")
	if err != nil {
		return nil, err
	}
	if packages.PrintErrors(loaded) > 0 {
		return nil, errors.New("the module does not build")
	}
	public := api{}
	for _, p := range loaded {
		if p.Name != "main" && !slices.Contains(strings.Split(p.PkgPath, "/"), "internal") {
			public[p.PkgPath] = p.Types
		}
	}
	return public, nil
}
