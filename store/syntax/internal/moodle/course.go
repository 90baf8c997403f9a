package moodle

import (
	"cmp"
	"errors"
	"net/url"
	"strconv"
	"strings"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlrecord"
)

// version33 is that of Moodle 3.3, since which a course shows all its sections.
const version33 = "2017051500"

// customFields maps the fields that sites commonly add to a course, by their short names.
var customFields = map[string]xmlrecord.Row{
	"license": {Property: dc("license"), Term: record.Licence},
	"licence": {Property: dc("license"), Term: record.Licence},
	"lizenz":  {Property: dc("license"), Term: record.Licence},
	"author":  {Property: dc("creator"), Term: xmlrecord.Plain},
	"authors": {Property: dc("creator"), Term: xmlrecord.Plain},
	"autor":   {Property: dc("creator"), Term: xmlrecord.Plain}, //nolint:misspell // German
}

func (b *backup) describeCourse(info *element) (*xmlrecord.Record, error) {
	e, err := b.fields("course/course.xml", 2, "fullname|shortname|idnumber|summary|lang|startdate|enddate|timecreated|timemodified|visible|numsections|category|tags|customfields")
	if err != nil {
		return nil, err
	}
	e = cmp.Or(e, new(element))
	rec := &xmlrecord.Record{Left: new(record.Set)}
	addText(rec, record.Title, cmp.Or(markup(e, "fullname"), markup(info, "original_course_fullname")))
	addText(rec, dc("alternative"), markup(e, "shortname"))
	addText(rec, xmlrecord.Description, markup(e, "summary"))
	addText(rec, dc("subject"), markup(e, "category/name"))
	addTags(rec, e)
	rec.Add(schema("courseCode"), xmlrecord.Plain(value(e, "idnumber"), ""))
	language, _, _ := strings.Cut(value(e, "lang"), "_") // what follows names a pack, as in de_du
	rec.Add(dc("language"), xmlrecord.Plain(language, ""))
	rec.Add(dc("created"), instant(e, "timecreated"))
	rec.Add(dc("modified"), instant(e, "timemodified"))
	rec.Add(schema("startDate"), instant(e, "startdate"))
	rec.Add(schema("endDate"), instant(e, "enddate"))
	rec.Add(schema("learningResourceType"), rdf.String("Course"))
	for _, field := range xmlrecord.All(e, "customfields/customfield") {
		name, text := value(field, "shortname"), xmlrecord.FromHTML(markup(field, "value"))
		// The value of a menu is the number of a choice, which the backup does not spell out.
		if row, ok := customFields[strings.ToLower(name)]; ok && strings.HasPrefix(value(field, "type"), "text") {
			rec.Add(row.Property, row.Term(text, ""))
		} else if text != "" {
			rec.Left.Add("the custom field " + name)
		}
	}
	xmlrecord.WarnOfLeft(b.out, rec.Left)
	if value(e, "visible") == "0" {
		b.out.Warn("the course is imported, although its site hides it from students")
	}
	if n, err := strconv.Atoi(value(e, "numsections")); err == nil && cmp.Or(value(info, "moodle_version"), version33) < version33 {
		b.lastShown = n
	}
	return rec, nil
}

// isHidden reports whether a section or an activity is hidden from all students, or from those who do not meet its conditions.
func isHidden(e *element) bool {
	conditions := value(e, "availability|availabilityjson")
	_, shows, _ := strings.Cut(conditions, `"show`) // as in "show":false and "showc":[true,false]
	return value(e, "visible") == "0" || strings.Contains(shows, "false")
}

// mostNesting bounds the subsections within each other. Moodle itself allows one level.
const mostNesting = 20

// writeSections writes the sections of the course, or else the subsection that an activity stands for.
func (b *backup) writeSections(activity string, whole rdf.Term, depth int) error {
	if depth > mostNesting {
		return fault.At(fault.Limit, fault.Place{File: b.out.Name}, "subsections are nested deeper than the limit of %d", mostNesting)
	}
	sections, position := b.sections[activity], 0
	delete(b.sections, activity) // so that nothing is written twice, whatever the outline claims
	for _, listed := range sections {
		id := value(listed, "sectionid")
		activities := b.activities[id]
		delete(b.activities, id)
		e, err := b.fields(value(listed, "directory")+"/section.xml", 2, "number|name|summary|visible|availabilityjson")
		if err != nil {
			return err
		}
		if e == nil {
			continue
		}
		number, _ := strconv.Atoi(value(e, "number"))
		if !b.IncludeHidden && (isHidden(e) || b.lastShown >= 0 && number > b.lastShown) {
			b.hidden.Add("section " + id + " with all that is in it")
			continue
		}
		part := whole // a subsection is one part with its activity
		if activity == "" {
			position++
			part = b.part("section-", id)
			err = b.writePart(whole, part, position, b.describeSection(listed, e))
		}
		if err == nil {
			err = b.writeActivities(activities, part, depth)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (b *backup) describeSection(listed, e *element) *xmlrecord.Record {
	rec := new(xmlrecord.Record)
	title := cmp.Or(markup(e, "name"), markup(listed, "title"))
	if value(e, "name") == "" && strings.Trim(title, "0123456789") == "" { // the outline gives an unnamed section its number
		title = "Section " + title
	}
	addText(rec, record.Title, title)
	addText(rec, xmlrecord.Description, markup(e, "summary"))
	if number := value(e, "number"); b.site != "" && number != "" && strings.HasPrefix(b.course.Value(), b.site) {
		rec.Add(record.URL, rdf.IRI(b.course.Value()+"&section="+url.QueryEscape(number)))
	}
	return rec
}

func (b *backup) writeActivities(activities []*element, whole rdf.Term, depth int) error {
	position := 0
	for _, listed := range activities {
		rec, err := b.describeActivity(listed)
		if err != nil {
			return err
		}
		if rec == nil {
			continue
		}
		position++
		id := value(listed, "moduleid")
		part := b.part("activity-", id)
		if err := b.writePart(whole, part, position, rec); err != nil {
			return err
		}
		if err := b.writeSections(id, part, depth+1); err != nil {
			return err
		}
	}
	return nil
}

// describeActivity returns nil for one that is left out.
func (b *backup) describeActivity(listed *element) (*xmlrecord.Record, error) {
	id, kind, folder := value(listed, "moduleid"), value(listed, "modulename"), value(listed, "directory")
	module, err := b.fields(folder+"/module.xml", 2, "visible|availability|added|tags")
	if module == nil {
		return nil, err
	}
	if !b.IncludeHidden && isHidden(module) {
		b.hidden.Add(kind + " " + id)
		return nil, nil
	}
	e, err := b.fields(folder+"/"+kind+".xml", 3, "name|intro|timemodified|externalurl")
	if e == nil {
		return nil, err
	}
	rec := new(xmlrecord.Record)
	addText(rec, record.Title, cmp.Or(markup(e, "name"), markup(listed, "title")))
	addText(rec, xmlrecord.Description, markup(e, "intro"))
	addTags(rec, module)
	rec.Add(schema("learningResourceType"), xmlrecord.Plain(kind, ""))
	rec.Add(dc("created"), instant(module, "added"))
	rec.Add(dc("modified"), instant(e, "timemodified"))
	if kind != "label" { // which has no page
		external, _ := record.Link(value(e, "externalurl"))
		rec.Add(record.URL, cmp.Or(external, b.page("/mod/"+url.PathEscape(kind)+"/view.php?id=", id)))
	}
	if licence := b.licences[e.Attr("contextid")]; licence != "" {
		rec.Add(dc("license"), record.Licence(cmp.Or(licenceNames[licence], licence), ""))
	}
	return rec, nil
}

// licenceNames spells out Moodle's codes. Those without a version stood for 3.0.
var licenceNames = map[string]string{
	"allrightsreserved": "All rights reserved", "public": "Public domain",
	"cc": "CC BY 3.0", "cc-sa": "CC BY-SA 3.0", "cc-nd": "CC BY-ND 3.0", "cc-nc": "CC BY-NC 3.0", "cc-nc-sa": "CC BY-NC-SA 3.0", "cc-nc-nd": "CC BY-NC-ND 3.0",
	"cc-4.0": "CC BY 4.0", "cc-sa-4.0": "CC BY-SA 4.0", "cc-nd-4.0": "CC BY-ND 4.0", "cc-nc-4.0": "CC BY-NC 4.0", "cc-nc-sa-4.0": "CC BY-NC-SA 4.0", "cc-nc-nd-4.0": "CC BY-NC-ND 4.0",
}

// readLicences notes the licence of each activity that offers files, if they all have the same. Their
// authors are not read, since Moodle fills in the name of the user who uploads a file.
func (b *backup) readLicences() error {
	b.licences = map[string]string{}
	err := b.each("files.xml", 2, "file", func(_, e *element) error {
		isOffered := xmlrecord.Is(value(e, "component"), "mod_resource|mod_folder|mod_h5pactivity|mod_scorm") && xmlrecord.Is(value(e, "filearea"), "content|package")
		if !isOffered || value(e, "filename") == "." { // which stands for a folder
			return nil
		}
		context, licence := value(e, "contextid"), value(e, "license")
		earlier, isKnown := b.licences[context]
		if isKnown && earlier != licence || licence == "unknown" {
			licence = ""
		}
		b.licences[context] = licence
		if isKnown {
			return nil
		}
		return b.out.Meter.Charge(2*16 + len(context) + len(licence))
	})
	if err == nil || errors.Is(err, record.ErrNoMember) {
		return nil
	}
	clear(b.licences) // the files that were not reached may have others
	return xmlrecord.Skip(b.out, err)
}

func (b *backup) part(kind, id string) rdf.Term {
	return rdf.IRI(b.course.Value() + "#" + kind + url.PathEscape(id))
}

func (b *backup) writePart(whole, part rdf.Term, position int, rec *xmlrecord.Record) error {
	rec.Add(schema("position"), rdf.Integer(position))
	rec.Add(dc("isPartOf"), whole)
	if err := cmp.Or(part.Check(), rec.Check()); err != nil {
		return fault.At(fault.Invalid, fault.Place{File: b.out.Name}, "a part of the course: %w", err)
	}
	return cmp.Or(b.out.Emit(rdf.Triple{S: whole, P: dc("hasPart"), O: part}), rec.Write(b.out, part))
}
