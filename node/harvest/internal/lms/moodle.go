package lms

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/melnode/melnode/node/harvest/internal/source"
	"github.com/melnode/melnode/node/internal/polite"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax/files"
)

// MoodleService is the path of the REST service beneath a Moodle's address.
const MoodleService = "/webservice/rest/server.php"

// Moodle is a [source.Source].
type Moodle struct {
	Service *url.URL
	Token   Token
}

// IsMoodle asks without a token, and reports whether the refusal is that of Moodle's service.
func IsMoodle(ctx context.Context, run *source.Run, service *url.URL) bool {
	var answer []byte
	request := polite.Request{URL: service, Form: url.Values{"moodlewsrestformat": {"json"}}, Once: true}
	err := run.Get(ctx, request, 1<<20, func(r source.Response) error {
		answer = r.Content
		return nil
	})
	if status, ok := errors.AsType[*polite.StatusError](err); ok {
		answer = status.Body
	}
	return bytes.Contains(answer, []byte(`"errorcode"`)) || bytes.Contains(answer, []byte("<ERRORCODE>"))
}

// moodleError is what the service answers, with the status 200, when a call fails.
type moodleError struct {
	Code    string `json:"errorcode"`
	Message string `json:"message"`
}

func (e moodleError) Error() string {
	text := fmt.Sprintf("Moodle answered with the error %.40q: %.200q", e.Code, e.Message)
	if e.Code == "accessexception" {
		text += ": the token's service needs the function core_course_get_courses_by_field, and its user the right to use REST"
	}
	return text
}

// call sends the token in the body, which servers do not log.
func (m Moodle) call(ctx context.Context, run *source.Run, function string, result any) error {
	form := url.Values{"wstoken": {string(m.Token)}, "wsfunction": {function}, "moodlewsrestformat": {"json"}, "moodlewssettingfilter": {"true"}}
	return getJSON(ctx, run, m.Token, polite.Request{URL: m.Service, Form: form}, func(r source.Response) error {
		var refusal moodleError
		if json.Unmarshal(r.Content, &refusal) == nil && refusal.Code != "" {
			return fault.New(fault.Denied, "%w", refusal)
		}
		if json.Unmarshal(r.Content, result) != nil {
			return errUnexpected("Moodle", r.Content)
		}
		return nil
	})
}

type moodleCourse struct {
	ID           int64  `json:"id"`
	FullName     string `json:"fullname"`
	ShortName    string `json:"shortname"`
	Summary      string `json:"summary"`
	CategoryID   *int64 `json:"categoryid"`
	CategoryName string `json:"categoryname"`
	Format       string `json:"format"`
	Visible      *int   `json:"visible"` // a user who may see only the public listing does not get it
	Language     string `json:"lang"`
	Created      int64  `json:"timecreated"`
	Modified     int64  `json:"timemodified"`
	CustomFields []struct {
		ShortName string `json:"shortname"`
		Value     any    `json:"value"` // a number, in a field for numbers
	} `json:"customfields"`
}

type moodleCategory struct {
	ID      int64  `json:"id"`
	Name    string `json:"name"`
	Parent  int64  `json:"parent"`
	Visible *int   `json:"visible"`
}

// isNotAllowed tells a function that the token may not call from one that has failed.
func isNotAllowed(err error) bool {
	refusal, _ := errors.AsType[moodleError](err)
	return refusal.Code == "accessexception" || refusal.Code == "nopermissions" || refusal.Code == "invalidrecord"
}

// Update implements [source.Source].
func (m Moodle) Update(ctx context.Context, run *source.Run) error {
	courses, err := m.courses(ctx, run)
	if err != nil {
		return err
	}
	var list []moodleCategory
	if err := m.call(ctx, run, "core_course_get_categories", &list); isNotAllowed(err) {
		run.Warn("the token's service lacks core_course_get_categories, so a visible course in a hidden category is taken")
	} else if err != nil {
		return err
	}
	categories := map[int64]moodleCategory{}
	for _, c := range list {
		categories[c.ID] = c
	}
	var all []course
	for _, c := range courses {
		isFrontPage := c.Format == "site" || c.CategoryID != nil && *c.CategoryID == 0
		if !isFrontPage {
			all = append(all, m.describe(c, categories))
		}
	}
	pass := newCatalogue(run, m.Token)
	if err := pass.add(ctx, all); err != nil {
		return err
	}
	return pass.finish(ctx)
}

// courses asks by whichever of the two functions the token's service has.
func (m Moodle) courses(ctx context.Context, run *source.Run) ([]moodleCourse, error) {
	var found struct {
		Courses []moodleCourse `json:"courses"`
	}
	err := m.call(ctx, run, "core_course_get_courses_by_field", &found)
	if isNotAllowed(err) && m.call(ctx, run, "core_course_get_courses", &found.Courses) == nil {
		return found.Courses, nil
	}
	return found.Courses, err
}

// licenseField is the short name of the one custom field that is taken. The others may be for teachers only.
var licenseField = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?i)licen[cs]|lizenz`) })

func (m Moodle) describe(c moodleCourse, categories map[int64]moodleCategory) course {
	root := strings.TrimSuffix(polite.Shown(m.Service), MoodleService)
	d := course{
		URL: fmt.Sprintf("%s/course/view.php?id=%d", root, c.ID), Title: files.TextOfHTML(c.FullName), ShortName: files.TextOfHTML(c.ShortName),
		Description: files.TextOfHTML(c.Summary), Created: dayOf(c.Created), Modified: dayOf(c.Modified), isHidden: isOff(c.Visible),
	}
	d.Language, _, _ = strings.Cut(c.Language, "_") // a pack such as de_du is no region
	category := c.CategoryName
	if c.CategoryID != nil {
		d.isHidden = d.isHidden || isInHidden(*c.CategoryID, categories)
		if known, ok := categories[*c.CategoryID]; ok {
			category = known.Name
		}
	}
	if category != "" {
		d.Categories = []string{files.TextOfHTML(category)}
	}
	for _, field := range c.CustomFields {
		if text, _ := field.Value.(string); text != "" && licenseField().MatchString(field.ShortName) {
			d.License = files.TextOfHTML(text)
		}
	}
	return d
}

func isOff(visible *int) bool { return visible != nil && *visible == 0 }

func isInHidden(id int64, categories map[int64]moodleCategory) bool {
	for range categories { // no chain of parents is longer, unless it is a circle
		c, known := categories[id]
		if !known || isOff(c.Visible) {
			return known
		}
		id = c.Parent
	}
	return false
}

func dayOf(seconds int64) string {
	if seconds <= 0 {
		return ""
	}
	return time.Unix(seconds, 0).UTC().Format(time.DateOnly)
}
