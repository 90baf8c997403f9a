// Package admin is the pages about the network and the node's contexts.
package admin
