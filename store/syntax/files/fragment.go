package files

import "github.com/melnode/melnode/store/syntax/internal/xmlrecord"

// TextOfHTML returns the text of a fragment of HTML, as the readers of feeds and Moodle backups
// take it from a description. It serves this module.
func TextOfHTML(fragment string) string { return xmlrecord.FromHTML(fragment) }
