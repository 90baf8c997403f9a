package files

import (
	"io"
	"path"
	"regexp"
	"strings"
	"sync"
)

// packageOf returns the folder of the package whose manifest a member is. Of a package, only the manifest is read, and what that names.
func (a *archive) packageOf(m member) (folder string, isManifest bool) {
	folder = path.Dir(m.path)
	switch strings.ToLower(path.Base(m.path)) {
	case imsManifest, "moodle_backup.xml", "h5p.json":
		return folder, true
	case "container.xml":
		return path.Dir(folder), strings.EqualFold(path.Base(folder), "META-INF")
	case "manifest.xml", "moodle.xml": // exports that are not read, and whose other files may be about people
		return folder, m.why == "" && begins(m, otherExport())
	}
	return "", false
}

const imsManifest = "imsmanifest.xml"

var otherExport = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`<Manifest\s[^>]*MainEntity|<MOODLE_BACKUP>`) })

// begins reports whether a pattern matches in the start of a member.
func begins(m member, pattern *regexp.Regexp) bool {
	in, err := m.open()
	if err != nil {
		return false // reading the member says why
	}
	head, _ := io.ReadAll(io.LimitReader(in, 1<<10)) // the same
	return pattern.Match(head)
}

// findPackages notes each package's manifest. An IMS manifest yields to another in its folder.
func (a *archive) findPackages() {
	a.packages = map[string]string{}
	for _, m := range a.members {
		folder, isManifest := a.packageOf(m)
		if isManifest && !isHidden(m.path) && (a.packages[folder] == "" || isIMS(a.packages[folder]) && !isIMS(m.path)) {
			a.packages[folder] = m.path
		}
	}
}

func isIMS(manifest string) bool { return strings.EqualFold(path.Base(manifest), imsManifest) }

// isContent reports whether a member belongs to a package, and is not its manifest. Only IMS packages may hold further ones.
func (a *archive) isContent(m member) bool {
	if len(a.packages) == 0 {
		return false
	}
	isOwn, isWithin := false, false
	for folder := path.Dir(m.path); ; folder = path.Dir(folder) {
		switch manifest := a.packages[folder]; {
		case manifest == m.path:
			isOwn = true
		case manifest != "" && !isIMS(manifest):
			return true
		case manifest != "":
			isWithin = true
		}
		if folder == "." {
			return isWithin && (!isOwn || !isIMS(m.path))
		}
	}
}
