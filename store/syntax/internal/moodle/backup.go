// Package moodle reads the outline of a course from a backup of Moodle 2 or later.
//
// A backup may hold its users, with their posts, submissions, grades and logs. So nothing is read
// by default: only the files that this package names are opened, and only the elements that it names are kept.
package moodle

import (
	"cmp"
	"errors"
	"net/url"
	"strings"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

type element = xmlrecord.Element

var dc, schema = record.DC.Term, record.Schema.Term

// Options say how a backup is read.
type Options struct {
	Open          record.Opener // the other files of the backup; may be nil
	IncludeHidden bool          // also read what the course hides from its students
}

// backup is one backup as it is read.
type backup struct {
	Options
	out    *record.Output
	site   string // its address, or ""
	course rdf.Term
	// lastShown is the number of the last section that a course of before Moodle 3.3 shows, or -1.
	lastShown  int
	sections   map[string][]*element // by the activity that they are a subsection of, or ""
	activities map[string][]*element // by section
	licences   map[string]string     // of the files that an activity offers, by its context

	hidden, missing record.Names
}

// Read reads a backup, beginning at its moodle_backup.xml.
func Read(s *xmlscan.Scanner, o Options, out *record.Output) error {
	b := &backup{Options: o, out: out, lastShown: -1}
	info := new(element)
	// The outline is used while the scanner holds it. What comes before it is small, and what comes after it is settings.
	wanted := func(t *xmlscan.Token) bool {
		return s.Depth() == 3 && xmlrecord.Is(t.Name.Local, "moodle_version|original_wwwroot|original_site_identifier_hash|original_course_id|original_course_fullname|contents")
	}
	err := s.Each(wanted, func(e *element, at xmlscan.Pos) error {
		if e.Name == "contents" && b.course.IsZero() {
			return b.read(info, e, at)
		}
		if len(xmlrecord.All(info, e.Name)) == 0 {
			info.Children = append(info.Children, e)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if b.course.IsZero() {
		return fault.At(fault.Invalid, fault.Place{File: out.Name}, "the file lists no <contents>, as the moodle_backup.xml of a backup does")
	}
	if b.hidden.Len() > 0 {
		out.Warn("left out, being hidden from students (%s reads them too): %s", fault.Option("include-hidden"), b.hidden)
	}
	if b.missing.Len() > 0 {
		out.Warn("some parts have only a title and may be hidden ones, since these files are not at hand: %s", b.missing)
	}
	return nil
}

func (b *backup) read(info, contents *element, at xmlscan.Pos) error {
	id := value(info, "original_course_id")
	if site, _ := record.Link(value(info, "original_wwwroot")); len(site.Value()) <= mostAddress {
		b.site = strings.TrimSuffix(site.Value(), "/")
	}
	b.course = b.page("/course/view.php?id=", id)
	b.sections, b.activities = groups(contents, "sections/section", "parentcmid"), groups(contents, "activities/activity", "sectionid")
	rec, err := b.describeCourse(info)
	if err != nil {
		return err
	}
	rec.Add(record.URL, b.course)
	b.course = cmp.Or(b.course, record.Derived("moodle", value(info, "original_site_identifier_hash"), id, rec.First(record.Title)))
	if err := rec.Emit(b.out, b.course, at); err != nil {
		return err
	}
	if err := b.readLicences(); err != nil {
		return err
	}
	if err := b.writeSections("", b.course, 0); err != nil {
		return err
	}
	// The backup of one activity lists no section.
	listed := groups(contents, "sections/section", "sectionid")
	var loose []*element
	for _, e := range xmlrecord.All(contents, "activities/activity") {
		if listed[value(e, "sectionid")] == nil {
			loose = append(loose, e)
		}
	}
	return b.writeActivities(loose, b.course, 0)
}

// mostAddress bounds a site's address and a course's number, which the IRI of each part repeats.
const mostAddress = 1 << 10

// page returns the address of a page of the site, or the zero term if that is not known.
func (b *backup) page(path, id string) rdf.Term {
	if b.site == "" || id == "" || len(id) > mostAddress {
		return rdf.Term{}
	}
	address, _ := record.Link(b.site + path + url.QueryEscape(id))
	return address
}

// groups returns the elements at a path by the value that each has for a key.
func groups(e *element, path, key string) map[string][]*element {
	all := map[string][]*element{}
	for _, found := range xmlrecord.All(e, path) {
		all[value(found, key)] = append(all[value(found, key)], found)
	}
	return all
}

// each calls yield for the elements of some names that stand at a depth in a file of the backup.
// It passes over all else in the file without holding it.
func (b *backup) each(path string, depth int, names string, yield func(root, e *element) error) error {
	if b.Open == nil {
		return record.ErrNoMember
	}
	return b.Open(path, func(s *xmlscan.Scanner) error {
		root := new(element) // with its attributes alone
		return s.Each(func(t *xmlscan.Token) bool {
			if s.Depth() == 1 {
				root.Attrs = t.Attrs
			}
			return s.Depth() == depth && xmlrecord.Is(t.Name.Local, names)
		}, func(e *element, _ xmlscan.Pos) error { return yield(root, e) })
	})
}

// fields returns the file's root with only the first of each of those elements. It is empty if
// the backup lacks the file, and nil if the file is broken and that is to be skipped.
func (b *backup) fields(path string, depth int, names string) (*element, error) {
	found := new(element)
	err := b.each(path, depth, names, func(root, e *element) error {
		found.Attrs = root.Attrs
		if len(xmlrecord.All(found, e.Name)) == 0 {
			found.Children = append(found.Children, e)
		}
		return nil
	})
	switch {
	case errors.Is(err, record.ErrNoMember):
		b.missing.Add(path)
	case err != nil:
		return nil, xmlrecord.Skip(b.out, err)
	}
	return found, nil
}
