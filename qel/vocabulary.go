package qel

import (
	"strings"
	"unicode"

	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/lex"
)

// The RDF form of 2004.
var (
	qelQuery            = rdf.QEL.Term("Query")
	qelRuleClass        = rdf.QEL.Term("Rule")
	qelStatementLiteral = rdf.QEL.Term("StatementLiteral")
	qelQueryLiteral     = rdf.QEL.Term("QueryLiteral")
	qelVariable         = rdf.QEL.Term("Variable")
	qelResultSet        = rdf.QEL.Term("ResultSet")

	qelRule             = rdf.QEL.Term("rule")
	qelHead             = rdf.QEL.Term("head")
	qelLiteral          = rdf.QEL.Term("literal")
	qelOuterJoinLiteral = rdf.QEL.Term("outerJoinLiteral")
	qelPredicate        = rdf.QEL.Term("predicate")
	qelArguments        = rdf.QEL.Term("arguments")
	qelNegated          = rdf.QEL.Term("negated")
	qelResultVariables  = rdf.QEL.Term("resultVariables")
	qelResult           = rdf.QEL.Term("result")

	qelProperties = []rdf.Term{
		qelRule, qelHead, qelLiteral, qelOuterJoinLiteral, qelPredicate,
		qelArguments, qelNegated, qelResultVariables, qelResult,
	}
)

// QEL-1.
var (
	eduQuery       = rdf.EDU.Term("Query")
	eduQEL1Query   = rdf.EDU.Term("QEL1Query")
	eduVariable    = rdf.EDU.Term("Variable")
	eduHasVariable = rdf.EDU.Term("hasVariable")
)

// What those vocabularies lack.
var (
	mnThrowAway  = rdf.MN.Term("ThrowAway")
	mnStoredNode = rdf.MN.Term("StoredNode")
	mnFreshNode  = rdf.MN.Term("FreshNode")
	mnAggregate  = rdf.MN.Term("Aggregate")
	mnOrder      = rdf.MN.Term("Order")

	mnIndex      = rdf.MN.Term("index")
	mnFunction   = rdf.MN.Term("function")
	mnVariable   = rdf.MN.Term("variable")
	mnOrderBy    = rdf.MN.Term("orderBy")
	mnColumn     = rdf.MN.Term("column")
	mnDescending = rdf.MN.Term("descending")
	mnLimit      = rdf.MN.Term("limit")
	mnOffset     = rdf.MN.Term("offset")

	rdfsLabel = rdf.IRI("http://www.w3.org/2000/01/rdf-schema#label")
)

// bareRules begins the IRI that a rule with a bare name has in RDF.
const bareRules = string(rdf.MN) + "rule-"

func (p Predicate) term() rdf.Term {
	if p.isIRI() {
		return rdf.IRI(string(p))
	}
	return rdf.IRI(bareRules + string(p))
}

func predicateOf(iri rdf.Term) Predicate {
	if name, ok := strings.CutPrefix(iri.Value(), bareRules); ok && isWord(name) {
		return Predicate(name)
	}
	return Predicate(iri.Value())
}

// isWord reports whether text can name a rule.
func isWord(text string) bool { return isToken(text, lex.Word, text) }

func isToken(text string, kind lex.Kind, value string) bool {
	t := lex.FromString(text, "", lex.QEL).Peek()
	return t.Kind == kind && t.Text == value
}

// isName reports whether text is plain enough to be printed bare, as a
// variable or after a prefix.
func isName(text string) bool {
	for i, r := range text {
		if !isNameStart(r) && (i == 0 || r < '0' || r > '9') {
			return false
		}
	}
	return text != ""
}

// isNameStart accepts '_' and the letters that Turtle allows in names.
func isNameStart(r rune) bool {
	return r == '_' || unicode.IsLetter(r) && (r <= unicode.MaxASCII || r >= 0xC0)
}
