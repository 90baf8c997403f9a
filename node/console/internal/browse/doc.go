// Package browse is the pages that show statements: a resource's own, their history, and the answer to a query.
package browse
