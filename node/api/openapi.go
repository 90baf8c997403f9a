package api

import (
	"cmp"
	"encoding"
	"net/http"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/melnode/melnode/node/internal/params"
	"github.com/melnode/melnode/store/syntax/results"
)

// object is a JSON object of the description.
type object map[string]any

// openAPI describes routes.
func openAPI(routes []route) object {
	schemas, paths := schemas{}, map[string]object{}
	for _, r := range routes {
		if paths[r.path] == nil {
			paths[r.path] = object{}
		}
		paths[r.path][strings.ToLower(r.method)] = schemas.describe(r)
	}
	return object{
		"openapi": "3.1.0",
		"info":    object{"title": "melnode", "version": "1"},
		"paths":   paths,
		"components": object{
			"schemas":         schemas,
			"securitySchemes": object{"token": object{"type": "http", "scheme": "bearer", "description": "The admin's, or one of the kind that an operation names"}},
		},
	}
}

// roles names the kind of token that a route needs, where not any will do.
var roles = map[access][]string{owner: {"admin"}, reviewer: {"reviewer"}, observer: {"read-only"}, writer: {"context"}}

var operationName = strings.NewReplacer(Prefix, "", ".json", "", "{", "", "}", "", "/", "-")

// schemas holds those of the named types.
type schemas map[string]object

func (s schemas) describe(r route) object {
	parameters := []object{}
	for _, f := range params.Fields(r.params) {
		parameters = append(parameters, object{"name": f.Name, "in": "query", "description": f.Doc, "required": f.Required, "schema": s.of(f.Type)})
	}
	if strings.HasSuffix(r.path, anyPath) {
		parameters = append(parameters, object{"name": "path", "in": "path", "required": true, "schema": object{"type": "string"}})
	}
	security := []object{{"token": append([]string{}, roles[r.access]...)}}
	if r.access >= public {
		security = append(security, object{})
	}
	responses := object{
		strconv.Itoa(cmp.Or(r.status, http.StatusOK)): object{"description": "Done", "content": s.content(r.result, r.produces...)},
		"default": object{"description": "Failed, or not complete", "content": s.content(reflect.TypeFor[Error](), jsonType)},
	}
	if r.result == reflect.TypeFor[Modified]() {
		responses["202"] = object{"description": "Queued", "content": s.content(r.result, jsonType)}
		either := object{"anyOf": []object{s.of(r.result), s.of(reflect.TypeFor[Error]())}}
		responses["4XX"] = object{"description": "Refused", "content": object{jsonType: object{"schema": either}}}
	}
	op := object{
		"operationId": strings.ToLower(r.method) + operationName.Replace(r.path),
		"summary":     r.summary, "parameters": parameters, "security": security, "responses": responses,
	}
	if len(r.consumes) > 0 {
		op["requestBody"] = object{"required": true, "content": s.content(nil, r.consumes...)}
	}
	return op
}

func (s schemas) content(t reflect.Type, mediaTypes ...string) object {
	content := object{}
	for _, mediaType := range mediaTypes {
		content[mediaType] = object{}
		if t != nil && mediaType == jsonType {
			content[mediaType] = object{"schema": s.of(t)}
		}
	}
	return content
}

func (s schemas) of(t reflect.Type) object {
	switch kind := t.Kind(); {
	case kind == reflect.Pointer:
		return s.of(t.Elem())
	case t == reflect.TypeFor[results.Term]():
		return object{"type": "object", "description": "A term, as in SPARQL's JSON results"}
	case t == reflect.TypeFor[time.Time]():
		return object{"type": "string", "format": "date-time"}
	case kind == reflect.String, t == reflect.TypeFor[time.Duration](), t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return object{"type": "string"}
	case kind == reflect.Bool:
		return object{"type": "boolean"}
	case kind == reflect.Slice:
		return object{"type": "array", "items": s.of(t.Elem())}
	case kind == reflect.Map:
		return object{"type": "object", "additionalProperties": s.of(t.Elem())}
	case kind == reflect.Float64:
		return object{"type": "number"}
	case kind != reflect.Struct:
		return object{"type": "integer"}
	}
	name := t.String()
	if s[name] == nil {
		properties := object{}
		s[name] = object{"type": "object", "properties": properties}
		for _, f := range reflect.VisibleFields(t) {
			if tag, ok := f.Tag.Lookup("json"); ok {
				key, _, _ := strings.Cut(tag, ",")
				properties[key] = s.of(f.Type)
			}
		}
	}
	return object{"$ref": "#/components/schemas/" + name}
}
