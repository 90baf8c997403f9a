package apitypes

import "github.com/melnode/melnode/store/syntax"

// AMB is the format of an [Export] that has the catalogue's works, one on each line, in place of statements.
const AMB syntax.Format = "amb"
