// Package portal is the pages on which visitors search the catalogue and read its records.
package portal
