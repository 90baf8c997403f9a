package qel_test

import (
	"testing"

	"github.com/melnode/melnode/qel"
)

func mustParse(tb testing.TB, text string) *qel.Program {
	tb.Helper()
	p, err := qel.Parse(text, "test.qel")
	if err != nil {
		tb.Fatalf("%v\nin:\n%s", err, text)
	}
	return p
}

func TestEverySpellingPrintsInOneWay(t *testing.T) {
	for text, want := range map[string]string{
		`?-dc:title(X,T)`:                                    `?(X, T) - dc:title(X, T).`,
		`?(t):-s(x,dc:title,t).`:                             `?(t) - dc:title(x, t).`,
		`?(?t) - qel:s($x, ?p, ?t) # a comment`:              `?(t) - qel:s(x, p, t).`,
		"\uFEFF?- dc:title(_, _)":                            `?() - dc:title(_, _).`,
		`@base <http://a/b/>. ?- <p>(<../c>, <_:b1>)`:        `?() - <http://a/b/p>(<http://a/c>, <_:b1>).`,
		`@prefix dc: <urn:x:> ?- dc:title(X, 'a'@en-GB)`:     `?(X) - <urn:x:title>(X, "a"@en-GB).`,
		`PREFIX : <urn:x:> ?- :p(X, """a"b"""^^:t)`:          `?(X) - <urn:x:p>(X, "a\"b"^^<urn:x:t>).`,
		`?- dc:a(X,007), dc:b(X,-1.50), dc:c(X,1e3), X=true`: `?(X) - dc:a(X, 007), dc:b(X, -1.50), dc:c(X, "1e3"^^xsd:double), X = true.`,
		`?- X<3,Y>2,X<=Y,X>=Y,X!=Y,-X=Y`:                     `?(X, Y) - X < 3, Y > 2, X <= Y, X >= Y, X != Y, not X = Y.`,
		`?(X)- -like(X,"%a"), NOT equals(X,1), not = X`:      `?(X) - not qel:like(X, "%a"), not X = 1, ?not = X.`,
		`?(X)- qel:s*(X,dc:a,Y), dc:b*(X,Z)`:                 `?(X) - dc:a*(X, Y), dc:b*(X, Z).`,
		`?(X)- mn:quad(X,P,O,C), mn:origin(C,G)`:             `?(X) - mn:quad(X, P, O, C), mn:origin(C, G).`,

		`?(T, COUNT(R)) - dc:a(R,T) offset 2 order by count(R) DESC, T asc limit 0`: `?(T, count(R)) - dc:a(R, T) order by count(R) desc, T limit 0 offset 2.`,

		`has-part(X,Y):-dc:a(X,Y). yes(). ?-has-part(A,B),yes()`:   "has-part(X, Y) :- dc:a(X, Y).\nyes().\n?(A, B) - has-part(A, B), yes().",
		`s(X) :- like(X,X). like(1,1). ?- s(X), qel:like(X,"a")`:   "s(X) :- like(X, X).\nlike(1, 1).\n?(X) - s(X), qel:like(X, \"a\").",
		`dc:a(X,Y) :- s(X,dc:a,Y). ?- dc:a(X,Y), qel:s(X,dc:b,Y).`: "dc:a(X, Y) :- qel:s(X, dc:a, Y).\n?(X, Y) - dc:a(X, Y), dc:b(X, Y).",
	} {
		if got := mustParse(t, text).String(); got != want+"\n" {
			t.Errorf("%s\n got %swant %s", text, got, want)
		}
	}
}
