// Package editor is the pages by which people change resources: the form of labelled fields, the
// form of statements, the tagging of a search's hits, and the list of one's own changes.
package editor
