package data

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
)

const cleanHeader = "größe,count,town,grade\n"

func cleanBody() string {
	var b strings.Builder
	for i := range 24 {
		fmt.Fprintf(&b, "%g,%d,%s,%s\n", float64(i*37%23-9)/4, i*i*41%2500, []string{"Köln", "Orléans", "Bath"}[i%3], []string{"élite", "plain"}[i/3%2])
	}
	return b.String()
}

func encoded(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	out, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func compressed(t testing.TB, kind, text string) string {
	t.Helper()
	var out bytes.Buffer
	var w io.WriteCloser
	var err error
	switch kind {
	case "gzip":
		w = gzip.NewWriter(&out)
	case "xz":
		w, err = xz.NewWriter(&out)
	case "zstd":
		w, err = zstd.NewWriter(&out)
	default:
		tool := exec.CommandContext(t.Context(), kind)
		tool.Stdin, tool.Stdout = strings.NewReader(text), &out
		if err := tool.Run(); err != nil {
			t.Skipf("Go cannot write %s, and the program did not: %v", kind, err)
		}
		return out.String()
	}
	if err == nil {
		_, err = io.WriteString(w, text)
	}
	if err != nil || w.Close() != nil {
		t.Fatal("cannot compress:", err)
	}
	return out.String()
}

func rewritten(text, pattern, replacement string) string {
	return regexp.MustCompile("(?m)"+pattern).ReplaceAllString(text, replacement)
}

func withRowNames(body, format string) string {
	var b strings.Builder
	for i, line := range slices.Collect(strings.Lines(body)) {
		fmt.Fprintf(&b, format+"%s", i, line)
	}
	return b.String()
}

func wantTwins(t *testing.T, clean []*Shard, content string, o Options) *Shard {
	t.Helper()
	var shards []*Shard
	for _, ranks := range []int{1, 3} {
		shards = loadText(t, ranks, content, o)
		wantRows(t, denseRows(t, shards...), denseRows(t, clean...))
		if got, want := shards[0], clean[0]; got.Fingerprint != want.Fingerprint || !slices.Equal(got.Schema.Classes, want.Schema.Classes) {
			t.Fatalf("got %s %q, want %s %q", got.Fingerprint, got.Schema.Classes, want.Fingerprint, want.Schema.Classes)
		}
	}
	return shards[0]
}

func TestTableFormsReadLikeTheCleanOne(t *testing.T) {
	body := cleanBody()
	text := cleanHeader + body
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }
	forms := map[string]struct {
		content string
		Options
	}{
		"semicolons":            {content: swap(",", ";")},
		"tabs":                  {content: swap(",", "\t")},
		"bars":                  {content: swap(",", "|")},
		"runs of spaces":        {content: "  " + swap(",", "   ", "\n", " \n  ")},
		"spaces and tabs":       {content: swap(",", " \t\t")},
		"padded cells":          {content: swap(",", " , ")},
		"given delimiter":       {swap(",", ":"), Options{Delimiter: ":"}},
		"Excel's sep line":      {content: "sep=;\n" + swap(",", ";")},
		"all quoted":            {content: rewritten(text, `[^,\n]+`, `"$0"`)},
		"CRLF":                  {content: swap("\n", "\r\n")},
		"CR":                    {content: swap("\n", "\r")},
		"doubled CR":            {content: swap("\n", "\r\r\n")},
		"no final newline":      {content: strings.TrimSpace(text)},
		"DOS end mark":          {content: text + "\x1a"},
		"blank rows":            {content: "\n" + swap("plain\n", "plain\n\n,,,\n \n")},
		"trailing delimiter":    {content: swap("\n", ",\n")},
		"trailing in rows only": {content: cleanHeader + strings.ReplaceAll(body, "\n", ",\n")},
		"empty first column":    {content: rewritten(text, `^.`, ",$0")},
		"comments":              {content: "# it's \"odd\n" + swap("plain\n", "plain\n# a, b, c, d\n#1,2,Bath,plain\n")},
		"header in a comment":   {content: "# " + text},
		"title":                 {content: "Survey of towns\nExported 2024-01-05, by the office\n\n" + text},
		"padded title":          {content: "Survey,,,\n,,,\n" + text},
		"skipped lines":         {"1,2\n3,4,5,6\n" + text, Options{SkipLines: 2}},
		"decimal commas":        {content: swap(",", ";", ".", ",")},
		"decimal commas, tabs":  {content: swap(",", "\t", ".", ",")},
		"decimal commas, space": {content: swap(",", " ", ".", ",")},
		"quoted decimal commas": {content: rewritten(text, `(-?\d+)\.(\d+)`, `"$1,$2"`)},
		"thousands commas":      {rewritten(text, `,(\d)(\d{3}),`, `,"$1,$2",`), Options{Decimal: "point"}},
		"thousands spaces":      {content: rewritten(text, `,(\d)(\d{3}),`, ",$1\u202f$2,")},
		"exponents and signs":   {content: rewritten(text, `,(\d+),`, `,+${1}0E-1,`)},
		"Unicode minus":         {content: swap("-", "−")},
		"no-break spaces":       {content: swap(",", "\u00a0,")},
		"decomposed accents":    {content: norm.NFD.String(text)},
		"UTF-8 mark":            {content: "\ufeff" + text},
		"UTF-16 LE":             {content: encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), text)},
		"UTF-16 BE, unmarked":   {content: encoded(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), text)},
		"UTF-32":                {content: encoded(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), text)},
		"Windows-1252":          {content: encoded(t, charmap.Windows1252, text)},
		"given encoding":        {encoded(t, charmap.Macintosh, text), Options{Encoding: "macintosh"}},
		"pandas index":          {content: "," + cleanHeader + withRowNames(body, "%d,")},
		"index named #":         {content: "#," + cleanHeader + withRowNames(body, "%d,")},
		"R row names":           {content: cleanHeader + withRowNames(body, `"r%d",`)},
		"ignored id":            {"id," + cleanHeader + withRowNames(body, "n%d,"), Options{Ignore: []string{"id"}}},
		"ids that start with #": {"id," + cleanHeader + withRowNames(body, "#%d,"), Options{Ignore: []string{"1"}}},
		"line breaks in quotes": {"note," + cleanHeader + withRowNames(body, "\"%d,\n\"\"a\"\"\r\n1,2,3,4,5\n\","), Options{Ignore: []string{"note"}}},
		"very long line":        {"note," + cleanHeader + strings.Repeat("x", 3<<20) + withRowNames(body, "n%d,"), Options{Ignore: []string{"note"}}},
		"label by name":         {rewritten(text, `^(.*),(.*)$`, "$2,$1"), Options{Label: "grade"}},
		"label by position":     {rewritten(text, `^(.*),(.*)$`, "$2,$1"), Options{Label: "1"}},
		"two gzip members":      {content: compressed(t, "gzip", text[:99]) + compressed(t, "gzip", text[99:])},
	}
	clean := loadText(t, 1, text, Options{})
	names := []string{"größe", "count", "town=Bath", "town=Köln", "town=Orléans"}
	wantNames := func(t *testing.T, s *Shard) {
		if !slices.Equal(s.Schema.Names, names) || s.Schema.Label != "grade" {
			t.Fatalf("the features are %q, and the label is %q", s.Schema.Names, s.Schema.Label)
		}
	}
	for name, form := range forms {
		t.Run(name, func(t *testing.T) { wantNames(t, wantTwins(t, clean, form.content, form.Options)) })
	}
	for _, kind := range []string{"gzip", "bzip2", "xz", "zstd"} {
		t.Run(kind, func(t *testing.T) { wantNames(t, wantTwins(t, clean, compressed(t, kind, text), Options{})) })
	}
	t.Run("no header", func(t *testing.T) { wantTwins(t, clean, body, Options{}) })
	t.Run("title and no header", func(t *testing.T) { wantTwins(t, clean, "Survey\n"+body, Options{}) })
}

func TestSparseFormsReadLikeATable(t *testing.T) {
	const text = "+1 1:0.5 3:-2\n-1 2:1e3\n1\n-1.0 1:1 2:1 3:1\n"
	clean := loadText(t, 1, "0.5,0,-2,1\n0,1000,0,-1\n0,0,0,1\n1,1,1,-1\n", Options{Scale: "none"})
	wantRows(t, denseRows(t, clean...), [][]float64{{0.5, 0, -2, 1}, {0, 1000, 0, 0}, {0, 0, 0, 1}, {1, 1, 1, 0}})
	for name, content := range map[string]string{
		"clean":          text,
		"zero-based":     strings.NewReplacer("1:", "0:", "2:", "1:", "3:", "2:").Replace(text),
		"qid":            rewritten(text, `^\S+`, "$0 qid:7"),
		"comments":       "# made by hand\n" + strings.ReplaceAll(text, "\n", " # 9:9\n"),
		"unsorted":       strings.Replace(text, "1:1 2:1 3:1", "3:1 1:1 2:1", 1),
		"explicit zeros": strings.Replace(text, "2:1e3", "1:0 2:1e3 3:-0.0", 1),
		"tabs and CRLF":  strings.NewReplacer(" ", " \t", "\n", " \r\n\r\n").Replace(text),
		"UTF-16":         encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), text),
		"gzip":           compressed(t, "gzip", strings.TrimSpace(text)),
	} {
		t.Run(name, func(t *testing.T) { wantTwins(t, clean, content, Options{}) })
	}
}

func TestGuessesAreStated(t *testing.T) {
	s := loadText(t, 2, "Survey\n"+encoded(t, charmap.Windows1252, strings.NewReplacer(",", ";", ".", ",").Replace(cleanHeader+cleanBody())), Options{})[0]
	const want = `CSV (semicolons, header, decimal comma): 24 rows, 5 features, label "grade" with 2 classes, standard scaling`
	if s.Describe() != want {
		t.Errorf("got %s", s.Describe())
	}
	for _, note := range []string{"Windows-1252", `"Survey"`, `3 one-hot features of the text in "town"`} {
		wantNote(t, s, note)
	}
}

func TestAnEncodingWhoseSecondBytesAreDelimiters(t *testing.T) {
	s := loadText(t, 2, encoded(t, japanese.ShiftJIS, "1|ポ\n2|表\n"), Options{Encoding: "shift_jis"})[0]
	if !slices.Equal(s.Schema.Classes, []string{"ポ", "表"}) {
		t.Fatalf("got %q", s.Schema.Classes)
	}
}

func TestHeaderOverText(t *testing.T) {
	body := strings.Repeat("red,round,yes\ngreen,flat,no\n", 6)
	for content, want := range map[string]string{body: "column3", "colour,shape,ripe\n" + body: "ripe"} {
		if s := loadText(t, 2, content, Options{})[0]; s.TotalRows != 12 || s.Schema.Label != want {
			t.Errorf("got %s", s.Describe())
		}
	}
}
