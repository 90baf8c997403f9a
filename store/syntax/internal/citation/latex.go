package citation

import (
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/melnode/melnode/store/syntax/internal/record"
)

// accents has the combining character of each command that puts a mark on a letter.
var accents = map[string]rune{
	"`": 0x300, "'": 0x301, "^": 0x302, "~": 0x303, "=": 0x304, "u": 0x306, ".": 0x307, `"`: 0x308,
	"r": 0x30A, "H": 0x30B, "v": 0x30C, "d": 0x323, "c": 0x327, "k": 0x328, "b": 0x331, "t": 0x361,
}

// symbols has the text of each command that stands for one. Those that only choose a font stand for none.
var symbols = sync.OnceValue(func() map[string]string {
	table := map[string]string{`\`: " ", " ": " ", "\n": " ", ",": " ", ";": " ", "par": " ", "quad": " ", "newline": " "}
	for pair := range strings.FieldsSeq(`ss=ß o=ø O=Ø l=ł L=Ł aa=å AA=Å ae=æ AE=Æ oe=œ OE=Œ i=ı j=ȷ dh=ð DH=Ð th=þ TH=Þ dj=đ DJ=Đ ng=ŋ
		&=& %=% $=$ #=# _=_ {={ }=} S=§ P=¶ pounds=£ euro=€ texteuro=€ copyright=© textcopyright=© textregistered=® texttrademark=™
		textdegree=° textendash=– textemdash=— textquoteleft=‘ textquoteright=’ textquotesingle=' textquotedblleft=“ textquotedblright=”
		textquotedbl=" glqq=„ grqq=“ glq=‚ grq=‘ guillemotleft=« guillemotright=» textexclamdown=¡ textquestiondown=¿ dots=… ldots=… textellipsis=…
		textbackslash=\ textasciitilde=~ textasciicircum=^ textunderscore=_ textless=< textgreater=> textbar=| slash=/ textbullet=•
		TeX=TeX LaTeX=LaTeX BibTeX=BibTeX times=× pm=± cdot=· leq=≤ le=≤ geq=≥ ge=≥ neq=≠ approx=≈ sim=∼ infty=∞ to=→ rightarrow=→ log=log
		alpha=α beta=β gamma=γ delta=δ epsilon=ε varepsilon=ε zeta=ζ eta=η theta=θ iota=ι kappa=κ lambda=λ mu=μ nu=ν xi=ξ pi=π rho=ρ sigma=σ tau=τ
		upsilon=υ phi=φ varphi=φ chi=χ psi=ψ omega=ω Gamma=Γ Delta=Δ Theta=Θ Lambda=Λ Xi=Ξ Pi=Π Sigma=Σ Phi=Φ Psi=Ψ Omega=Ω
		-= /= @= != (= )= emph= textit= textbf= textsc= texttt= textrm= textsf= textsl= textup= textnormal= text= textsuperscript= textsubscript=
		em= it= bf= sc= tt= rm= sf= sl= itshape= bfseries= scshape= mbox= hbox= mathrm= mathbf= mathit= mathcal= mathbb= mathsf= mathtt=
		ensuremath= relax= protect= xspace= enquote= mkbibquote= mkbibemph= underline= NoCaseChange=`) {
		name, text, _ := strings.Cut(pair, "=")
		table[name] = text
	}
	return table
})

// ligatures are the marks that TeX sets as others, the longest first.
var ligatures = [][2]string{{"---", "—"}, {"--", "–"}, {"``", "“"}, {"''", "”"}, {"~", " "}}

// latex turns the LaTeX of fields into plain text. It runs no macro, so its time is linear.
type latex struct {
	commands record.Set // that it does not know
}

// plain returns the text that LaTeX would set, on one line.
func (l *latex) plain(source string) string {
	if !strings.ContainsAny(source, "\\{}~$`'-") {
		return strings.Join(strings.Fields(source), " ")
	}
	var text strings.Builder
	var marks []rune // wait for their letter
	hasMath := (strings.Count(source, "$")-strings.Count(source, `\$`))%2 == 0
	for source != "" {
		var piece string
		var mark rune
		piece, mark, source = l.next(source, hasMath)
		switch {
		case mark != 0:
			marks = append(marks, mark)
		case marks == nil:
			text.WriteString(piece)
		case strings.TrimSpace(piece) != "":
			// A letter loses its dot in TeX only to take an accent.
			text.WriteString(dotted.Replace(piece) + string(marks))
			marks = nil
		}
	}
	return norm.NFC.String(strings.Join(strings.Fields(text.String()), " "))
}

var dotted = strings.NewReplacer("ı", "i", "ȷ", "j")

// next reads one character or command, which gives a piece of text or an accent.
func (l *latex) next(source string, hasMath bool) (piece string, mark rune, rest string) {
	switch c := source[0]; {
	case c == '\\' && len(source) > 1:
		return l.command(source[1:])
	case c == '{' || c == '}' || c == '$' && hasMath && !isPrice(source):
		return "", 0, source[1:]
	}
	for _, ligature := range ligatures {
		if rest, ok := strings.CutPrefix(source, ligature[0]); ok {
			return ligature[1], 0, rest
		}
	}
	_, size := utf8.DecodeRuneInString(source)
	return source[:size], 0, source[size:]
}

// isPrice reports whether a dollar sign stands before a number and a space, as one that lacks its backslash does.
func isPrice(source string) bool {
	rest := strings.TrimLeft(source[1:], "0123456789.,")
	return strings.ContainsAny(source[:len(source)-len(rest)], "0123456789") && (rest == "" || len(rest) > 1 && rest[0] == ' ' && isLetter(rest[1]))
}

func isLetter(c byte) bool { return c|0x20 >= 'a' && c|0x20 <= 'z' }

// command reads what follows a backslash.
func (l *latex) command(source string) (piece string, mark rune, rest string) {
	_, size := utf8.DecodeRuneInString(source)
	for isLetter(source[0]) && size < len(source) && isLetter(source[size]) {
		size++
	}
	name, rest := source[:size], source[size:]
	if mark, isAccent := accents[name]; isAccent {
		if after, isAlone := strings.CutPrefix(rest, "{}"); isAlone {
			return name, 0, after
		}
		return "", mark, rest
	}
	if text, known := symbols()[name]; known {
		if isLetter(name[0]) { // a space only ends the command's name
			rest = strings.TrimLeft(rest, " \t\n")
		}
		return text, 0, rest
	}
	argument := ""
	if inner, isOpened := strings.CutPrefix(rest, "{"); isOpened {
		if end := strings.IndexAny(inner, "{}"); end >= 0 && inner[end] == '}' {
			argument, rest = rest[:end+2], rest[end+2:]
		}
	}
	switch name {
	case "url":
		return address(argument), 0, rest
	case "href", "noopsort":
		return "", 0, rest
	}
	l.commands.Add(`\` + name)
	return `\` + name + argument, 0, rest
}
