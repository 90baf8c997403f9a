package console

import (
	"bytes"
	"embed"
	"net/http"
	"path"
	"time"

	"github.com/melnode/melnode/node/console/internal/page"
)

//go:embed assets
var assets embed.FS

var assetTypes = map[string]string{".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".svg": svgType}

// file is a stylesheet, a script or a picture. It is served under the API's policy, which
// forbids everything, so a script in a logo does not run even where the logo is opened by itself.
type file struct {
	data           []byte
	mediaType, tag string
}

func newFile(data []byte, mediaType string) *file { return &file{data, mediaType, page.TagOf(data)} }

func asset(name string) *file {
	data, _ := assets.ReadFile("assets/" + name) // it is embedded
	return newFile(data, assetTypes[path.Ext(name)])
}

func (f *file) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("Content-Type", f.mediaType)
	w.Header().Set("ETag", f.tag)
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(f.data))
}
