// Package flags has the kinds of value that flags take, the flags that several commands
// share, and the checks of a command line that pflag lacks.
package flags

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/pflag"

	"github.com/melnode/melnode/cmd/internal/cli/output"
	"github.com/melnode/melnode/node/apitypes"
	"github.com/melnode/melnode/store/syntax"
	"github.com/melnode/melnode/store/syntax/files"
)

// Choose adds a flag that takes one of a few words. Its default is the variable's present value.
func Choose[T ~string](f *pflag.FlagSet, value *T, name, usage string, words ...T) {
	f.Var(choice[T]{value, words}, name, usage)
}

type choice[T ~string] struct {
	value *T
	words []T
}

func (c choice[T]) String() string { return string(*c.value) }
func (c choice[T]) Type() string   { return alternatives(c.words) }

func (c choice[T]) Set(text string) error {
	word := T(strings.ToLower(text))
	if !slices.Contains(c.words, word) {
		return errors.New("give " + c.Type())
	}
	*c.value = word
	return nil
}

// alternatives returns a|b|c, which the help shows and completion offers.
func alternatives[T ~string](words []T) string {
	texts := make([]string, len(words))
	for i, word := range words {
		texts[i] = string(word)
	}
	return strings.Join(texts, "|")
}

// WrittenFormat is a flag for a syntax that can be written. It takes a format's other
// names too, such as turtle.
func WrittenFormat(value *syntax.Format) pflag.Value {
	return format{value, syntax.Formats(), syntax.ParseFormat}
}

// ExportFormat is [WrittenFormat], and takes amb too.
func ExportFormat(value *syntax.Format) pflag.Value {
	return format{value, append(syntax.Formats(), apitypes.AMB), func(name string) (syntax.Format, error) {
		if strings.EqualFold(name, string(apitypes.AMB)) {
			return apitypes.AMB, nil
		}
		f, err := syntax.ParseFormat(name)
		if err != nil {
			return "", fmt.Errorf("%w, or amb", err)
		}
		return f, nil
	}}
}

// ReadFormat is [WrittenFormat] for the formats that can be imported.
func ReadFormat(value *syntax.Format) pflag.Value {
	return format{value, files.Formats(), files.ParseFormat}
}

type format struct {
	value *syntax.Format
	all   []syntax.Format
	parse func(string) (syntax.Format, error)
}

func (f format) String() string { return string(*f.value) }
func (f format) Type() string   { return alternatives(f.all) }

func (f format) Set(text string) (err error) {
	*f.value, err = f.parse(text)
	return err
}

// Duration is a flag for a positive duration. It also takes days, as in 30d or 1d12h.
func Duration(value *time.Duration) pflag.Value { return duration{value} }

type duration struct{ value *time.Duration }

func (duration) Type() string { return "duration" }

func (d duration) String() string {
	if *d.value == 0 {
		return ""
	}
	return d.value.String()
}

func (d duration) Set(text string) error {
	const day, mostDays = 24 * time.Hour, 100_000
	var days float64
	var daysErr error
	if head, rest, found := strings.Cut(text, "d"); found {
		days, daysErr = strconv.ParseFloat(head, 64)
		text = "0s" + rest
	}
	rest, restErr := time.ParseDuration(text)
	total := time.Duration(days*float64(day)) + rest
	inRange := days >= 0 && days <= mostDays && total > 0 // which NaN is not
	if daysErr != nil || restErr != nil || !inRange {
		return errors.New("give a positive duration such as 500ms, 30s, 15m, 12h or 30d")
	}
	*d.value = total
	return nil
}

// Size is a flag for a number of bytes, as in 512MiB. Its units are all binary.
func Size(value *int64) pflag.Value { return size{value} }

type size struct{ value *int64 }

func (size) Type() string { return "size" }

func (s size) String() string {
	if *s.value == 0 {
		return ""
	}
	return output.Size(*s.value)
}

func (s size) Set(text string) error {
	digits := strings.TrimRightFunc(text, unicode.IsLetter)
	unit := strings.TrimSuffix(strings.TrimSuffix(strings.ToUpper(text[len(digits):]), "B"), "I")
	power := slices.Index([]string{"", "K", "M", "G", "T"}, unit)
	number, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	bytes := math.Ldexp(number, 10*power)
	inRange := bytes >= 1 && bytes < 1<<62 // which NaN is not
	if err != nil || power < 0 || !inRange {
		return errors.New("give a size such as 512MiB or 2GiB")
	}
	*s.value = int64(bytes)
	return nil
}
