package oai

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/rdf"
)

// escape spells each byte but letters, digits and the kept ones as a mark and two hex digits.
func escape(text, kept string, mark byte) string {
	out := make([]byte, 0, len(text))
	for _, c := range []byte(text) {
		if 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9' || strings.IndexByte(kept, c) >= 0 {
			out = append(out, c)
		} else {
			out = fmt.Appendf(out, "%c%02X", mark, c)
		}
	}
	return string(out)
}

// specOf returns NAME for a context of the node's own, and else ORIGIN~NAME.
func specOf(c store.Context, self store.Origin) string {
	name := escape(c.Name, "-_.", '*')
	if c.Origin == self {
		return name
	}
	return c.Origin.String() + "~" + name
}

// identifierOf returns oai:ORIGIN:NAME:IRI, which is the same at every replica.
func identifierOf(c store.Context, subject rdf.Term) string {
	local := subject.Value()
	if subject.Kind() == rdf.KindBlank {
		local = "_:" + local
	}
	return "oai:" + c.Origin.String() + ":" + escape(c.Name, "-_.", '%') + ":" + escape(local, "-_.!~*'();/?:@&=+$,", '%')
}

func parseIdentifier(text string) (c store.Context, subject rdf.Term, ok bool) {
	parts := strings.SplitN(text, ":", 4)
	if len(parts) < 4 {
		return c, subject, false
	}
	c.Origin, _ = store.ParseOrigin(parts[1]) // what is malformed is not spelt the same again
	c.Name, _ = url.PathUnescape(parts[2])
	local, _ := url.PathUnescape(parts[3])
	subject = rdf.IRI(local)
	if label, isBlank := strings.CutPrefix(local, "_:"); isBlank {
		subject = rdf.Blank(label)
	}
	return c, subject, identifierOf(c, subject) == text
}
