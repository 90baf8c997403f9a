package xmlscan

// Bindings maps prefixes to namespaces, in nested scopes. The zero value is empty.
type Bindings struct {
	stack  []binding
	latest map[string]int // 1 + the place in stack
}

type binding struct {
	prefix, space string
	hides         int // the former value of latest[prefix]
}

// Lookup returns the namespace of a prefix, or "".
func (b *Bindings) Lookup(prefix string) string {
	if at := b.latest[prefix]; at > 0 {
		return b.stack[at-1].space
	}
	return ""
}

// Bind gives a prefix a namespace.
func (b *Bindings) Bind(prefix, space string) {
	if b.latest == nil {
		b.latest = map[string]int{}
	}
	b.stack = append(b.stack, binding{prefix, space, b.latest[prefix]})
	b.latest[prefix] = len(b.stack)
}

// BindOnce is Bind, but fails if the prefix was bound since the mark.
func (b *Bindings) BindOnce(prefix, space string, mark int) bool {
	if b.latest[prefix] > mark {
		return false
	}
	b.Bind(prefix, space)
	return true
}

// Mark returns the present state, for [Bindings.Undo].
func (b *Bindings) Mark() int { return len(b.stack) }

// Undo takes back what was bound since the mark.
func (b *Bindings) Undo(mark int) {
	for ; len(b.stack) > mark; b.stack = b.stack[:len(b.stack)-1] {
		if top := b.stack[len(b.stack)-1]; top.hides > 0 {
			b.latest[top.prefix] = top.hides
		} else {
			delete(b.latest, top.prefix)
		}
	}
}
