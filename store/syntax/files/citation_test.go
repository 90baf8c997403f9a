package files_test

import (
	"strings"
	"testing"

	"github.com/melnode/melnode/store/syntax/files"
)

const (
	bibliography = `% Encoding: UTF-8, mail me@home {please}
@String{ sc = "Sailing " # {Club} }
@comment{ @book{no, title = {No}} }
@InProceedings(lee24,
  Author = {M{\"u}ller, J\"org and de la Cruz, Jr., Jos\'{e} AND {Barnes and Noble} and others},
  title = "The {K}not --- 100\% {\ss}afe, \emph{na\"{\i}ve} and
           $\alpha$-{"}tight{"}", % a remark
  keywords = {ropes, knots}, crossref = {PROC}, doi = {https://doi.org/10.1234/a\_b}, owner = {me},
)
@proceedings{proc, title = {Knots 2024}, publisher = sc, year = 2024, month = mar, url = {https://e.example/~p--q}, copyright = {CC BY 4.0}}`

	risFile = "TY  - JOUR\nTI  - The knot\n  that held\nAU  - Lee, Ann\nAU  - Bo\nPY  - 2024/03//\nKW  - ropes\nknots\nJO  - Sail\nSN  - 1234-5678\n" +
		"UR  - https://e.example/k\nN1  - mine\nER  -\n"
)

func TestBibTeX(t *testing.T) {
	const both = `a schema:LearningResource; dcterms:publisher "Sailing Club"; dcterms:issued "2024-03"^^xsd:gYearMonth;
		dcterms:license <https://creativecommons.org/licenses/by/4.0/>; `
	for _, name := range []string{"a.bib", "a.txt", ""} {
		got := read(t, name, bibliography, files.Options{}).is(t, `@prefix bibo: <http://purl.org/ontology/bibo/> .
			<https://doi.org/10.1234/a_b> `+both+`dcterms:identifier "https://doi.org/10.1234/a_b", "lee24"; schema:learningResourceType bibo:Article;
				dcterms:title "The Knot — 100% ßafe, naïve and α-\"tight\""; dcterms:creator "Jörg Müller", "José de la Cruz Jr.", "Barnes and Noble";
				mn:creatorList "Jörg Müller\nJosé de la Cruz Jr.\nBarnes and Noble";
				dcterms:subject "ropes", "knots"; dcterms:isPartOf "Knots 2024" .
			<https://e.example/~p--q> `+both+`dcterms:identifier "proc"; dcterms:title "Knots 2024"; schema:url <https://e.example/~p--q>;
				schema:learningResourceType bibo:Book .`)
		mentions(t, got.Warnings, `fields left out, since they have no property: "owner"`)
	}
}

func TestLaTeXBecomesText(t *testing.T) {
	for source, want := range map[string]string{
		`\c{c}a \v s \H{o} {\o}l \L{}\'od\'z \aa`: "ça š ő øl Łódź å", `\~{n} a~b \~{}`: "ñ a b ~", "``a'' 1--2": "“a” 1–2",
		`$5 or $10 each`: "$5 or $10 each", `\mine{x} \& \url{a~b}`: `\mine{x} & a~b`,
	} {
		read(t, "a.bib", "@book{k, title = {"+source+"}}", files.Options{}).has(t, "title", want)
	}
}

func TestRIS(t *testing.T) {
	for _, text := range []string{risFile, "Provider: A library\r\n\r\n" + strings.ReplaceAll(risFile, "\n", "\r\n"), strings.ReplaceAll(risFile, "  -", " -")} {
		got := read(t, "a.txt", text, files.Options{}).is(t, `@prefix bibo: <http://purl.org/ontology/bibo/> .
			<https://e.example/k> a schema:LearningResource; schema:url <https://e.example/k>; schema:learningResourceType bibo:Article;
				dcterms:title "The knot that held"; dcterms:creator "Lee, Ann", "Bo"; mn:creatorList "Lee, Ann\nBo"; dcterms:issued "2024-03"^^xsd:gYearMonth;
				dcterms:subject "ropes", "knots"; dcterms:isPartOf "Sail"; bibo:issn "1234-5678" .`)
		mentions(t, got.Warnings, `"N1"`)
	}
}

func TestABadEntryCostsOnlyItself(t *testing.T) {
	for name, text := range map[string]string{
		"brace.bib": "@book{a, title = {Knots}}\n@book{b, title = {Open, year = 2024}\n@book{c, title = {Tides}}",
		"field.bib": "@book{a, title = {Knots}}\n@book{b, title {x}}\n@book{c, title = {Tides}}",
		"cut.bib":   "@book{a, title = {Knots}} @book{c, title = {Tides}}\n@book{b, title = {Cu",
		"cut.ris":   "TY  - GEN\rTI  - Knots\rTY  - GEN\rTI  - Tides\rER  - \rTY  - GEN\rTI  - Cu",
	} {
		read(t, name, text, files.Options{}).fails(t, name+":")
		got := read(t, name, text, skipBad)
		got.has(t, "title", "Knots", "Tides")
		got.skips(t, name+":")
	}
}

func TestAbbreviationsAreBounded(t *testing.T) {
	read(t, "a.bib", "@string{a = {x}}\n"+strings.Repeat("@string{a = a # a}\n", 64), skipBad).fails(t, "expand beyond the limit")
	read(t, "a.bib", "@book{p, author = {"+strings.Repeat("x", 1e5)+"}}"+numbered(99, "\n@book{§, crossref = {p}}"), files.Options{}).fails(t, "inherit")
}

func FuzzBibTeX(f *testing.F) { fuzzFormat(f, files.BibTeX, bibliography) }
func FuzzRIS(f *testing.F)    { fuzzFormat(f, files.RIS, risFile) }
