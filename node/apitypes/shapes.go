package apitypes

import (
	"github.com/melnode/melnode/store"
	"github.com/melnode/melnode/store/syntax"
)

// MaxShapesFile is the most bytes of a file of shapes.
const MaxShapesFile = 4 << 20

// ViolationsHeader has the number of violations in a validation report, whatever its format.
const ViolationsHeader = "Melnode-Violations"

// ShapesSource names shapes: a profile, or the file that is the request's body.
type ShapesSource struct {
	Profile string `param:"profile" doc:"amb or basic, in place of a file of shapes as the body"`
	File    string `param:"file" doc:"the name of that file, for errors; its extension tells the format unless the content does"`
	Base    string `param:"base" doc:"the base IRI of that file"`

	// Text is no parameter, but the body.
	Text string
}

// Validate is the parameters of a validation. Without shapes, each context is checked against those attached to it.
type Validate struct {
	ShapesSource
	Contexts []string `param:"context" doc:"NAME or ORIGIN/NAME; the default is all, taken as one graph"`
	Format   string   `param:"format" doc:"json, text, or ttl for the standard's report; the default is json"`
	Language string   `param:"language" doc:"the language of the messages in json and text, such as de, where the shapes have it"`
}

// Validation is a validation report in JSON.
type Validation struct {
	Results []ValidationResult `json:"results"`
	ValidationSummary
}

// ValidationSummary counts what a validation has found.
type ValidationSummary struct {
	Conforms   bool `json:"conforms"` // there is no result at all, as the standard defines it
	Targets    int  `json:"targets"`  // the nodes that were checked
	Violations int  `json:"violations"`
	Warnings   int  `json:"warnings"` // with the severity Warning or Info
}

// ValidationResult is one way in which a node does not conform. Terms are written as in N-Triples, and the path as in SPARQL.
type ValidationResult struct {
	Context   string `json:"context,omitempty"` // if it was checked against its own shapes
	Target    string `json:"target"`            // the record, which is the focus node unless property shapes are nested
	FocusNode string `json:"focusNode"`
	Path      string `json:"path,omitempty"`
	Value     string `json:"value,omitempty"`
	Severity  string `json:"severity"` // violation, warning or info
	Message   string `json:"message"`
	Shape     string `json:"shape"`
	Component string `json:"component"`
}

// AttachShapes is the parameters for giving a context shapes.
type AttachShapes struct {
	Context string `param:"context,required" doc:"NAME or ORIGIN/NAME"`
	ShapesSource
	Enforce     bool `param:"enforce" doc:"true refuses each change that adds a violation"`
	HideFailing bool `param:"hide-failing" doc:"true keeps the records that have a violation out of this node's catalogue"`
}

// ShapesOf is the parameters for reading or detaching a context's shapes.
type ShapesOf struct {
	Context string `param:"context,required" doc:"NAME or ORIGIN/NAME"`
}

// ShapesGraph is the parameters for writing shapes.
type ShapesGraph struct {
	Context string        `param:"context" doc:"NAME or ORIGIN/NAME, for the shapes that are attached to it"`
	Profile string        `param:"profile" doc:"amb or basic, in place of a context"`
	Format  syntax.Format `param:"format" doc:"a format of export; the default is ttl"`
}

// AttachedShapes says which shapes a context has.
type AttachedShapes struct {
	Context      store.Context `json:"context"`
	Profile      string        `json:"profile,omitempty"` // "" for the shapes of a file
	Enforced     bool          `json:"enforced"`
	HidesFailing bool          `json:"hidesFailing,omitempty"`
}
