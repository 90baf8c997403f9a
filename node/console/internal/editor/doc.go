// Package editor is the forms that change statements.
package editor
