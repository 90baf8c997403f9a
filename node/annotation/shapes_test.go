package annotation_test

import (
	"testing"

	"github.com/melnode/melnode/node"
	"github.com/melnode/melnode/node/annotation"
)

func TestAnnotationsAndGraphsPassEnforcedShapes(t *testing.T) {
	s := serve(t, node.Config{})
	s.api("/shapes?context=notes&enforce=true", `@prefix sh: <http://www.w3.org/ns/shacl#> . @prefix oa: <http://www.w3.org/ns/oa#> .
		<urn:x:S> sh:targetClass oa:Annotation ; sh:property [ sh:path ( oa:hasBody <http://www.w3.org/1999/02/22-rdf-syntax-ns#value> ) ; sh:minCount 1 ; sh:maxLength 5 ] .`)
	notes := s.url + annotation.Path + "notes/"
	holds(t, s.want(400, "POST", notes, note("Far too long")).text, "at most 5 characters")
	at := s.post(notes, note("Good"))
	s.want(400, "PUT", at, note("Far too long"))
	s.want(400, "POST", s.url+"/store?graph=urn:uuid:"+s.Identity().UUID.String()+"%23notes", `<urn:x:a> a <http://www.w3.org/ns/oa#Annotation> .`, "Content-Type", "text/turtle")
	s.want(204, "DELETE", at, "")
}
