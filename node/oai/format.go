package oai

import "slices"

// format is a metadata format in which records are offered.
type format struct {
	prefix, schema, namespace string
	// suits reports whether a record that is not deleted can be given in it.
	suits func(*record) bool
	write func(*record, *page)
}

var formats = []format{
	{dcPrefix, dcSchema, dcNamespace, func(*record) bool { return true }, (*record).writeDC},
	{"oai_lom", lomSchema, lomNamespace, func(r *record) bool { return r.learningResource() != nil }, (*record).writeLOM},
}

func formatOf(prefix string) (format, error) {
	i := slices.IndexFunc(formats, func(f format) bool { return f.prefix == prefix })
	if i < 0 {
		return format{}, refuse(cannotDisseminateFormat, "the metadataPrefix is oai_dc or oai_lom")
	}
	return formats[i], nil
}

// has takes every deleted record, since what it described is no longer known.
func (f format) has(r *record) bool { return r.deleted || f.suits(r) }
