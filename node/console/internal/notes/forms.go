package notes

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/melnode/melnode/mel"
	"github.com/melnode/melnode/node/annotation"
	"github.com/melnode/melnode/node/console/internal/page"
	"github.com/melnode/melnode/node/internal/discussion"
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
)

// What a form does. Each is also the key of its notice.
const (
	doComment = "comment"
	doReply   = "reply"
	doEdit    = "edit"
	doDelete  = "delete"
	doTag     = "tag"
	doRate    = "rate"
	doHide    = "hide"
	doRestore = "restore"
)

// The limits of a form, in characters and in tags.
const (
	longestComment = 5000
	longestTag     = 60
	mostTags       = 10
)

// The handlers of the forms.
var (
	Comment = taking(doComment, submission.comment)
	Reply   = taking(doReply, submission.reply)
	Edit    = taking(doEdit, submission.edit)
	Tag     = taking(doTag, submission.tag)
	Rate    = taking(doRate, submission.rate)
	Delete  = taking(doDelete, func(s submission) (mel.Response, error) { return s.discussion.Delete(s.Ctx, s.note) })
	Hide    = taking(doHide, func(s submission) (mel.Response, error) { return s.discussion.Hide(s.Ctx, s.note) })
	Restore = taking(doRestore, func(s submission) (mel.Response, error) { return s.discussion.Restore(s.Ctx, s.note) })
)

// submission is a form that is asked for or sent.
type submission struct {
	*page.Visit
	action     string
	topic      Topic
	discussion *annotation.Discussion
	note       discussion.Note // that the action is on, if any
}

func (s submission) needsNote() bool {
	return s.action != doComment && s.action != doTag && s.action != doRate
}

func submissionOf(v *page.Visit, action string) (s submission, err error) {
	s = submission{Visit: v, action: action}
	s.topic, err = TopicOf(v)
	if err != nil {
		return s, err
	}
	s.discussion, err = annotation.DiscussionOf(v.Ctx, v.Reader, s.topic.IRIs)
	if err != nil || !s.needsNote() {
		return s, err
	}
	c, _ := store.ParseContext(v.Param("in")) // what is malformed has no notes
	note, found := s.discussion.Find(c, v.Param("note"))
	if !found {
		return s, v.Refuse(fault.NotFound, "That is no longer there. It may have been deleted meanwhile.")
	}
	s.note = note
	return s, nil
}

// taking returns the handler of a form. What it refuses comes back with the text that was typed.
func taking(action string, apply func(submission) (mel.Response, error)) page.Handler {
	return func(v *page.Visit) error {
		s, err := submissionOf(v, action)
		var r mel.Response
		if err == nil {
			r, err = apply(s)
		}
		switch {
		case err != nil:
		case r.Status == mel.Applied:
			return s.topic.Return(v, action)
		case r.Status == mel.Queued || r.Status == mel.Proposed:
			return s.topic.Return(v, "waits")
		case r.Status == mel.Conflict:
			err = v.Refuse(fault.Conflict, "It was changed meanwhile. Please try again.")
		case r.Status == mel.Denied:
			err = fault.New(fault.Denied, "%s", r.Reason)
		default:
			err = fault.New(fault.Invalid, "%s", r.Reason)
		}
		if s.discussion == nil || v.Param("text") == "" {
			return err
		}
		if s.needsNote() && s.note.IRI == "" {
			s.action = doComment // which is all that can still be done with the text
		}
		return s.show(v.Param("text"), v.Fail(err))
	}
}

// context returns where a new annotation goes. A form names the one of which its page has told.
func (s submission) context(subject string) (store.Context, error) {
	if name := strings.TrimSpace(s.Param("context")); name != "" {
		return s.Context(s.Ctx, name)
	}
	return s.Discussion().ContextFor(rdf.IRI(subject))
}

func (s submission) text() (string, error) {
	text := strings.TrimSpace(page.AsSent(s.Param("text")))
	switch {
	case text == "" || !utf8.ValidString(text):
		return "", s.Refuse(fault.Usage, "Please write something first.")
	case utf8.RuneCountInString(text) > longestComment:
		return "", s.Refuse(fault.Usage, "A comment can have up to %s characters.", s.Locale.Number(longestComment))
	}
	return text, nil
}

func (s submission) comment() (r mel.Response, err error) {
	text, err := s.text()
	if err != nil {
		return r, err
	}
	c, err := s.context(s.topic.IRIs[0])
	if err != nil {
		return r, err
	}
	return s.discussion.Comment(s.Ctx, c, text)
}

func (s submission) reply() (r mel.Response, err error) {
	text, err := s.text()
	if err != nil {
		return r, err
	}
	c, err := s.context(s.note.IRI)
	if err != nil {
		return r, err
	}
	return s.discussion.Reply(s.Ctx, c, s.note, text)
}

func (s submission) edit() (r mel.Response, err error) {
	text, err := s.text()
	if err != nil {
		return r, err
	}
	return s.discussion.Edit(s.Ctx, s.note, text)
}

// tags returns those between the commas, each once.
func (s submission) tags() (tags []string, err error) {
	isGiven := map[string]bool{"": true}
	for text := range strings.SplitSeq(strings.ToValidUTF8(page.AsSent(s.Param("text")), ""), ",") {
		text = strings.Join(strings.Fields(text), " ")
		if isGiven[strings.ToLower(text)] {
			continue
		}
		if utf8.RuneCountInString(text) > longestTag || len(tags) == mostTags {
			return nil, s.Refuse(fault.Usage, "Give up to %d tags at a time, each of up to %d characters, with commas between them.", mostTags, longestTag)
		}
		isGiven[strings.ToLower(text)] = true
		tags = append(tags, text)
	}
	if len(tags) == 0 {
		return nil, s.Refuse(fault.Usage, "Please write something first.")
	}
	return tags, nil
}

// tag makes an annotation of each tag, so that each can be deleted by itself.
func (s submission) tag() (r mel.Response, err error) {
	tags, err := s.tags()
	if err != nil {
		return r, err
	}
	c, err := s.context(s.topic.IRIs[0])
	if err != nil {
		return r, err
	}
	for _, text := range tags {
		r, err = s.discussion.Tag(s.Ctx, c, text)
		if isRefused := r.Status != mel.Applied && r.Status != mel.Queued && r.Status != mel.Proposed; err != nil || isRefused {
			break
		}
	}
	return r, err
}

func (s submission) rate() (r mel.Response, err error) {
	value, err := strconv.Atoi(s.Param("rating"))
	if err != nil || value < 0 || value > discussion.BestRating {
		return r, s.Refuse(fault.Usage, "Please choose one to five stars.")
	}
	c, err := s.context(s.topic.IRIs[0])
	if err != nil {
		return r, err
	}
	return s.discussion.Rate(s.Ctx, c, value)
}

// formPage is one form by itself. It is for what needs a text or a second look.
type formPage struct {
	Topic
	Title, Path, Button string
	Hint                string
	Label, Text         string // without a label the form takes no text
	Note                *Note
	Context             string
	Problem             *page.Problem
}

// ShowForm shows the form that answers, edits, deletes, hides or restores a note.
func ShowForm(v *page.Visit) error {
	s, err := submissionOf(v, v.Param("do"))
	if err != nil {
		return err
	}
	text := ""
	if s.action == doEdit {
		text = strings.Join(s.note.Texts, "\n")
	}
	return s.show(text, nil)
}

func (s submission) show(text string, problem *page.Problem) error {
	l, subject := s.Locale, ""
	p := formPage{Topic: s.topic, Path: "/annotate/" + s.action, Text: text, Problem: problem, Button: l.Say("Save")}
	if s.needsNote() {
		p.Note = new(NoteOf(s.Visit, s.note))
	}
	switch s.action {
	case doComment:
		p.Title, p.Label, p.Path, subject = l.Say("Write a comment"), l.Say("Your comment"), "/annotate", s.topic.IRIs[0]
	case doTag:
		p.Title, p.Label, subject = l.Say("Add tags"), l.Say("Your tags, with commas between them"), s.topic.IRIs[0]
	case doReply:
		p.Title, p.Label, p.Button, subject = l.Say("Write a reply"), l.Say("Your reply"), l.Say("Reply"), s.note.IRI
	case doEdit:
		p.Title, p.Label, p.Hint = l.Say("Edit your comment"), l.Say("Your comment"), l.Say("What you wrote before stays in the history.")
	case doDelete:
		p.Title, p.Button, p.Hint = l.Say("Delete this?"), l.Say("Delete"), l.Say("What you wrote before stays in the history.")
	case doHide:
		p.Title, p.Button, p.Hint = l.Say("Hide this?"), l.Say("Hide"), l.Say("This node’s pages will show it only to reviewers and to its author. You can show it again later.")
	case doRestore:
		p.Title, p.Button = l.Say("Show this again?"), l.Say("Show again")
	default:
		return s.Refuse(fault.Usage, "The form names no resource. Please open the resource’s page again.")
	}
	if subject != "" {
		f, err := formFor(s.Visit, subject)
		if err != nil {
			return err
		}
		if f != nil {
			p.Context, p.Hint = f.Context, f.Audience
		}
	}
	return s.Render("noteForm", page.Frame{Title: p.Title, Section: "search", Translated: true}, p)
}
