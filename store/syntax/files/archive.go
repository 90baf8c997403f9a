package files

import (
	"io"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/melnode/melnode/store/fault"
	"github.com/melnode/melnode/store/syntax/internal/record"
	"github.com/melnode/melnode/store/syntax/internal/xmlscan"
)

// archive is the members of a zip or tar file.
type archive struct {
	*Reader
	file     file
	members  []member
	byPath   map[string]int    // in lower case, as authors on Windows take them
	packages map[string]string // the manifest of each folder that has one
	opened   map[string]bool   // by a manifest
}

// memberBytes is about what the list of an archive takes for a member, beside its path.
const memberBytes = 160

func (f file) errTooManyMembers(cause error) error {
	return f.errorf(fault.Limit, "the list of its members is held whole, and %w", cause)
}

// add makes a member's path one within the archive, whatever it claims to be.
func (a *archive) add(m member) error {
	if a.byPath == nil {
		a.byPath, a.opened = map[string]int{}, map[string]bool{}
	}
	if len(m.path) > mostPath {
		return a.file.errorf(fault.Limit, "a member's path is longer than the limit of %d bytes", mostPath)
	}
	m.path = path.Clean("/" + printable(strings.ReplaceAll(m.path, `\`, "/")))[1:]
	if isHidden(m.path) {
		m.why = "it is hidden"
	}
	a.members, a.byPath[strings.ToLower(m.path)] = append(a.members, m), len(a.members)
	if err := a.file.meter.Charge(memberBytes + 2*len(m.path)); err != nil {
		return a.file.errTooManyMembers(err)
	}
	return a.budget.member()
}

// isHidden knows the files that systems and office programs leave behind.
func isHidden(name string) bool {
	return slices.ContainsFunc(strings.Split(name, "/"), func(step string) bool {
		return strings.HasPrefix(step, ".") || strings.HasPrefix(step, "~$") || step == "__MACOSX"
	})
}

func (a *archive) fileOf(m member) file {
	f := file{Options: a.file.Options, extension: path.Ext(m.path), depth: a.file.depth, isMember: true}
	f.Name, f.Format, f.siblings = path.Join(f.Name, m.path), "", a.opener(path.Dir(m.path))
	if f.Base != "" && !strings.ContainsAny(f.Base[len(f.Base)-1:], "#:=") {
		f.Base = strings.TrimSuffix(f.Base, "/") + (&url.URL{Path: "/" + m.path}).EscapedPath()
	}
	return f
}

func (a *archive) read() error {
	a.budget.archives++
	a.findPackages()
	var content []string
	for _, m := range a.members {
		if a.isContent(m) {
			content = append(content, m.path)
			continue
		}
		f := a.fileOf(m)
		in, err := m.content(f)
		if err == nil {
			err = a.Reader.read(in, f)
		}
		err = a.unlessSkipped(f, err)
		if err != nil {
			return err
		}
	}
	content = slices.DeleteFunc(content, func(name string) bool { return a.opened[name] })
	if len(content) > 0 {
		a.output(a.file, nil).Warn("only the metadata of a package is read, and not its content: %s", record.List(content))
	}
	return nil
}

func (m member) content(f file) (io.Reader, error) {
	if m.why != "" {
		return nil, refuse(f.Name, m.why)
	}
	in, err := m.open()
	if err != nil {
		return nil, f.errorf(fault.Invalid, "it cannot be unpacked: %w", err)
	}
	return in, nil
}

// opener opens members by their paths from a folder.
func (a *archive) opener(folder string) record.Opener {
	return func(name string, read func(*xmlscan.Scanner) error) error {
		name = strings.ReplaceAll(name, `\`, "/")
		at, ok := a.byPath[strings.ToLower(path.Join(folder, name))]
		if unescaped, err := url.PathUnescape(name); !ok && err == nil {
			at, ok = a.byPath[strings.ToLower(path.Join(folder, unescaped))]
		}
		if !ok || a.members[at].why != "" {
			return a.file.errorf(fault.Invalid, "%w: %.200q", record.ErrNoMember, name)
		}
		m := a.members[at]
		a.opened[m.path] = true
		f := a.fileOf(m)
		f.meter = a.file.meter
		in, err := m.content(f)
		if err != nil {
			return err
		}
		return scan(in, f, read)
	}
}

// member is a file in an archive. One that cannot be opened says why it is left out.
type member struct {
	path string
	open func() (io.Reader, error)
	why  foreign
}
