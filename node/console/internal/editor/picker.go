package editor

import (
	"github.com/melnode/melnode/internal/catalogue"
	"github.com/melnode/melnode/node/console/internal/page"
)

const conceptsOffered = 12

// picker is the concepts that some words find, to be ticked for a field.
type picker struct {
	Key, Words string
	Found      []catalogue.Concept
	HasMore    bool
}

func pick(v *page.Visit, key, words string) (p picker, err error) {
	p = picker{Key: key, Words: words}
	p.Found, p.HasMore, err = v.Concepts(v.Ctx, words, string(v.Locale), conceptsOffered)
	for i := range p.Found {
		c := &p.Found[i]
		c.Label, c.Broader = page.Clip(c.Label, page.LongestName), page.Clip(c.Broader, page.LongestName)
	}
	return p, err
}

// ShowConcepts answers the script that fills a picker while a person types.
func ShowConcepts(v *page.Visit) error {
	p, err := pick(v, v.Param("field"), v.Param("q"))
	if err != nil {
		return err
	}
	return v.Render("concepts", page.Frame{Title: v.Locale.Say("Subject"), Translated: true}, p)
}
