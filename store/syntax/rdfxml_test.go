package syntax_test

import (
	"strings"
	"testing"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/syntaxtest"
)

const xmlRoot = `<rdf:RDF xmlns:rdf="` + string(rdf.RDF) + `" xmlns:ex="` + string(ex) + `">`

// describe returns a document about ex:a whose properties begin on line 3.
func describe(prolog, properties string) string {
	return prolog + "\n" + xmlRoot + `<rdf:Description rdf:about="` + string(ex) + "a\">\n" + properties + "</rdf:Description></rdf:RDF>\n"
}

func doctype(declarations string) string { return "<!DOCTYPE rdf:RDF [" + declarations + "]>" }

var xmlCases = []struct{ name, prolog, properties, want string }{
	{
		"nested entities, declared in any order",
		doctype(`<!ENTITY b "&a;b"> <!-- ]> ' --> <!ENTITY a 'urn:'> <!ENTITY a "second"> <!ELEMENT x ANY> <!ATTLIST x y CDATA #IMPLIED>`),
		`<ex:p rdf:resource="&b;c"/><ex:q>&b;</ex:q>`, `ex:p <urn:bc>; ex:q "urn:b"`,
	},
	{"markup in an entity", doctype(`<!ENTITY e "<ex:p ex:q='1'/>">`), `&e;`, `ex:p [ex:q "1"]`},
	{"quotes in an entity", doctype(`<!ENTITY e "&#34;'>">`), `<ex:p ex:q="&e;" ex:r='&e;'/>`, `ex:p [ex:q "\"'>"; ex:r "\"'>"]`},
	{"character references in an entity", doctype(`<!ENTITY e "&#38;#60;&amp;&#13;&#xE9;">`), `<ex:p>&e;</ex:p>`, `ex:p "<&\ré"`},
	{
		"external things that are not used",
		`<!DOCTYPE rdf:RDF SYSTEM "a[.dtd" [<!ENTITY e SYSTEM "e.txt"><!ENTITY % p "x">]>`, `<ex:p>1</ex:p>`, `ex:p "1"`,
	},
	{"white space in an attribute", "", "<ex:p ex:q='a\r\nb\tc&#10;d'/>", `ex:p [ex:q "a b c\nd"]`},
	{"line breaks in text", "", "<ex:p>a\r\nb\rc&#13;</ex:p>", `ex:p "a\nb\nc\r"`},
	{"text in pieces", "", `<ex:p>a<!-- &x; <' --><![CDATA[&y; <']]]><?z &z;?>b</ex:p>`, `ex:p "a&y; <']b"`},
	{"Latin-1", `<?xml version="1.0" encoding='ISO-8859-1'?>`, "<ex:p>\xE9</ex:p>", `ex:p "é"`},
	{"Windows-1252", `<?xml version="1.0" encoding="cp1252"?>`, "<ex:p>\x80</ex:p>", `ex:p "€"`},
	{"Shift JIS", `<?xml version="1.0" encoding="Shift_JIS"?>`, "<ex:p>\x95\x5C</ex:p>", `ex:p "表"`},
	{"a mark beats the declaration", "\uFEFF" + `<?xml version="1.0" encoding="ISO-8859-1"?>`, "<ex:p>é</ex:p>", `ex:p "é"`},
	{"UTF-16 saved anew as UTF-8", `<?xml version="1.0" encoding="UTF-16"?>`, "<ex:p>é</ex:p>", `ex:p "é"`},
	{
		"language and base are inherited", "",
		`<ex:p rdf:parseType="Resource" xml:lang="EN-gb" xml:base="d/"><ex:q>a</ex:q><ex:q xml:lang="">b</ex:q><ex:q xml:base="e/" rdf:resource="f"/></ex:p>`,
		`ex:p [ex:q "a"@EN-gb, "b", <d/e/f>]`,
	},
	{"an empty typed literal", "", `<ex:p rdf:datatype="urn:t"/>`, `ex:p ""^^<urn:t>`},
	{
		"a canonical XML literal", "",
		`<ex:p rdf:parseType="Literal" xmlns="urn:d"><b ex:z="&#9;" a='"' xml:lang="en"><ex:i/><u xmlns=""/></b>&gt;<!--c--><?p q?><ex:i/></ex:p>`,
		`ex:p '''<b xmlns="urn:d" xmlns:ex="http://example.org/" a="&quot;" ex:z="&#x9;" xml:lang="en"><ex:i></ex:i><u xmlns=""></u></b>` +
			`&gt;<!--c--><?p q?><ex:i xmlns:ex="http://example.org/"></ex:i>'''^^rdf:XMLLiteral`,
	},
	{
		"a list of DAML+OIL", "", `<ex:p rdf:parseType="daml:collection"><rdf:Description rdf:about="b"/></ex:p>`,
		`ex:p _:l. @prefix d: <http://www.daml.org/2001/03/daml+oil#>. _:l a d:List; d:first ex:b; d:rest d:nil`,
	},
}

func TestRDFXMLBeyondTheSuite(t *testing.T) {
	for _, c := range xmlCases {
		t.Run(c.name, func(t *testing.T) {
			want := syntaxtest.Quads(syntaxtest.Turtle(t, "ex:a "+c.want+" ."))
			syntaxtest.Same(t, syntaxtest.Parse(t, syntax.RDFXML, describe(c.prolog, c.properties)), want)
		})
	}
}

func TestRDFXMLReadsAcrossEveryBufferBoundary(t *testing.T) {
	const properties = "<ex:p ex:q='&e;\r\n😀'/><!-- - --><ex:p><![CDATA[]]]>&e;&#233;\r\n</ex:p>"
	prolog := doctype(`<!ENTITY e "é">`)
	once := syntaxtest.Parse(t, syntax.RDFXML, describe(prolog, properties))
	const repeats = 20_000
	all := syntaxtest.Parse(t, syntax.RDFXML, describe(prolog, strings.Repeat(properties, repeats)))
	if len(all) != repeats*len(once) {
		t.Fatalf("read %d triples", len(all))
	}
	for i, q := range all {
		if want := once[i%len(once)].O; want.Kind() == rdf.KindLiteral && q.O != want {
			t.Fatalf("triple %d has %v, want %v", i, q.O, want)
		}
	}
}
