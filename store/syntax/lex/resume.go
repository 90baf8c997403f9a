package lex

import (
	"strings"

	"github.com/melnode/melnode/store/fault"
)

// resume passes over a malformed token, for a parser that leaves bad statements out.
// It returns the lexer's error if that is the source's or a limit, after which nothing can be read.
func (l *Lexer) resume() error {
	if l.token.Kind != Error {
		return nil
	}
	if l.malformed.window == nil || fault.KindOf(l.err) != fault.Invalid {
		return l.err
	}
	start := l.malformed.offset
	l.err, l.malformed, l.hasSecond = nil, Pos{}, false
	for {
		l.short = false
		end := l.malformedEnd(start)
		if l.window.Last || !l.short {
			l.offset = end
			break
		}
		if len(l.text)-start > mostMalformed {
			l.err = Pos{l.window, start}.tooLarge()
			return l.err
		}
		start -= l.slide(start)
		if l.err != nil {
			return l.err
		}
	}
	l.advance()
	return nil
}

const mostMalformed = 64 << 20

// malformedEnd returns where a token that could not be scanned was meant to end.
func (l *Lexer) malformedEnd(start int) int {
	switch c := l.at(start); {
	case c == '<':
		return l.closedEnd(start+1, ">")
	case (c == '"' || c == '\'') && l.at(start+1) == c && l.at(start+2) == c:
		return l.closedEnd(start+3, l.text[start:start+3])
	case c == '"' || c == '\'':
		return l.closedEnd(start+1, l.text[start:start+1])
	}
	end := start + 1
	for l.at(end) > ' ' {
		end++
	}
	return l.beforeSeparator(start+1, end)
}

// closedEnd returns the offset after a closing mark. Only a long string goes on beyond its line.
func (l *Lexer) closedEnd(from int, mark string) int {
	i := from
	for ; i < len(l.text); i++ {
		switch c := l.text[i]; {
		case c == '\\' && mark != ">":
			i++
		case strings.HasPrefix(l.text[i:], mark):
			return i + len(mark)
		case len(mark) == 1 && (c == '\n' || c == '\r'):
			return l.beforeSeparator(from, i)
		}
	}
	l.short = true
	return len(l.text)
}

// beforeSeparator leaves a last ".", ";" or "," to the parser, which would otherwise
// take the next statement for a part of this one.
func (l *Lexer) beforeSeparator(from, end int) int {
	text := strings.TrimRight(l.text[from:end], " \t")
	if text != "" && strings.Contains(".;,", text[len(text)-1:]) {
		return from + len(text) - 1
	}
	return end
}
