package files

import (
	"github.com/melnode/melnode/store/rdf"
	"github.com/melnode/melnode/store/syntax/internal/sheet"
)

// readOffice reads a zip file that is a workbook, and refuses any other office document.
func (a *archive) readOffice() (isOffice bool, err error) {
	if at, ok := a.byPath[sheet.PackageRelationships]; ok {
		a.members[at].why = "" // its name begins with a dot, as those of hidden files do
	}
	_, hasContentTypes := a.byPath["[content_types].xml"]
	_, isOpenDocument := a.byPath["meta-inf/manifest.xml"]
	f, open := a.file, a.opener(".")
	if part := sheet.FindWorkbook(open); part != "" {
		f.Format = XLSX
		return true, a.keep(f, func(emit func(rdf.Triple, rdf.Term) error) error {
			return sheet.ReadWorkbook(open, part, a.sheets, a.output(f, emit))
		})
	}
	if sheet.IsODS(open) {
		f.Format = ODS
		return true, a.keep(f, func(emit func(rdf.Triple, rdf.Term) error) error {
			return sheet.ReadODS(open, a.sheets, a.output(f, emit))
		})
	}
	if hasContentTypes || isOpenDocument {
		return true, refuse(f.Name, "it is an office document other than xlsx and ods, or has a password: if it is a sheet, "+saveAsSheet)
	}
	return false, nil
}
