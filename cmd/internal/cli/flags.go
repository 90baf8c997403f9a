package cli

import (
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
)

// choice is a flag that takes one of a few words.
type choice[T ~string] struct {
	value *T
	words []T
}

// choose adds a choice, whose default is its variable's present value.
func choose[T ~string](cmd *cobra.Command, value *T, name, usage string, words ...T) {
	cmd.Flags().Var(choice[T]{value, words}, name, usage)
}

func (c choice[T]) String() string { return string(*c.value) }

func (c choice[T]) Type() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(c.words), "[]"), " ", "|")
}

func (c choice[T]) Set(text string) error {
	if *c.value = T(strings.ToLower(text)); !slices.Contains(c.words, *c.value) {
		return errors.New("give " + c.Type())
	}
	return nil
}

// textOrJSON adds the flag --format of a command whose result is small.
func textOrJSON(cmd *cobra.Command, format *string) *cobra.Command {
	*format = "table"
	choose(cmd, format, "format", "how to print the result", "table", "text", "json")
	return cmd
}

// duration is a flag that also takes days, as in 30d or 1d12h.
type duration struct{ value *time.Duration }

func (duration) Type() string { return "duration" }

func (d duration) String() string {
	if *d.value == 0 {
		return ""
	}
	return d.value.String()
}

func (d duration) Set(text string) (err error) {
	const day, mostDays = 24 * time.Hour, 100_000
	days := 0.0
	if head, rest, found := strings.Cut(text, "d"); found {
		days, err = strconv.ParseFloat(head, 64)
		text = "0s" + rest
	}
	rest, err2 := time.ParseDuration(text)
	*d.value = time.Duration(days*float64(day)) + rest
	if sound := err == nil && err2 == nil && days >= 0 && days <= mostDays && *d.value > 0; !sound {
		return errors.New("give a positive duration such as 500ms, 30s, 15m, 12h or 30d")
	}
	return nil
}

// size is a flag for a number of bytes, as in 512MiB. Its units are all binary.
type size struct{ value *int64 }

func (size) Type() string { return "size" }

func (s size) String() string {
	if *s.value == 0 {
		return ""
	}
	return spellSize(*s.value)
}

func (s size) Set(text string) error {
	digits := strings.TrimRightFunc(text, unicode.IsLetter)
	unit := strings.TrimSuffix(strings.TrimSuffix(strings.ToUpper(text[len(digits):]), "B"), "I")
	power := slices.Index([]string{"", "K", "M", "G", "T"}, unit)
	number, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	bytes := math.Ldexp(number, 10*power)
	if sound := err == nil && power >= 0 && bytes >= 1 && bytes < 1<<62; !sound {
		return errors.New("give a size such as 512MiB or 2GiB")
	}
	*s.value = int64(bytes)
	return nil
}

func spellSize(bytes int64) string {
	number, units := float64(bytes), []string{"B", "KiB", "MiB", "GiB", "TiB"}
	for ; number >= 1024 && len(units) > 1; units = units[1:] {
		number /= 1024
	}
	return strings.TrimSuffix(fmt.Sprintf("%.1f", number), ".0") + " " + units[0]
}

// contexts adds the repeatable flag --context of a command that reads.
func contexts(cmd *cobra.Command, value *[]string) {
	cmd.Flags().StringArrayVarP(value, "context", "c", nil, "read this `context` alone; may be repeated (default all)")
}

// refuseEmpty keeps a script's unset variable from standing for the default,
// which may be everyone or everything.
func refuseEmpty(cmd *cobra.Command, args []string) (err error) {
	if i := slices.Index(args, ""); i >= 0 {
		return fmt.Errorf("argument %d is empty", i+1)
	}
	cmd.Flags().Visit(func(f *pflag.Flag) {
		if list, ok := f.Value.(pflag.SliceValue); f.Value.String() == "" || ok && slices.Contains(list.GetSlice(), "") {
			err = fmt.Errorf("--%s is empty", f.Name)
		}
	})
	return err
}

func variableOf(f *pflag.Flag) string {
	return "MELNODE_" + strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_"))
}

// fromEnvironment sets the flags that the command line left alone.
func fromEnvironment(flags []*pflag.Flag) error {
	for _, f := range flags {
		text := strings.TrimSpace(os.Getenv(variableOf(f)))
		if f.Changed || text == "" {
			continue
		}
		values := []string{text}
		if _, list := f.Value.(pflag.SliceValue); list {
			values = strings.FieldsFunc(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
		}
		for _, value := range values {
			if err := setFlag(f, variableOf(f), value); err != nil {
				return err
			}
		}
	}
	return nil
}

// wholeUUID reads an origin that is to get or lose a right.
func wholeUUID(text string) (store.Origin, error) {
	origin, err := store.ParseOrigin(text)
	if err != nil {
		return origin, fault.New(fault.Usage, "%w: rights go to whole UUIDs, since any peer can take any name; `melnode id` on that node prints its UUID", err)
	}
	return origin, nil
}
