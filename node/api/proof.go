package api

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"net"
	"net/http"

	"github.com/melnode/melnode/store/fault"
)

// Prove returns the answer to a [Challenge] that reached the owner of a token at an
// address. With the address in it, the answer cannot be relayed from elsewhere.
func Prove(token, address string, c Challenge) Proof {
	mac := hmac.New(sha256.New, []byte(token))
	mac.Write([]byte(address + " " + c.Nonce))
	return Proof{hex.EncodeToString(mac.Sum(nil))}
}

func (c *call) prove(p Challenge) (Proof, error) {
	address, ok := c.ctx.Value(http.LocalAddrContextKey).(net.Addr)
	if !ok {
		return Proof{}, fault.New(fault.Usage, "a proof is for a connection, and this request came by none")
	}
	return Prove(c.node.Token(), address.String(), p), nil
}

// Challenge asks a server to prove that it has the token, before it is sent one.
type Challenge struct {
	Nonce string `param:"nonce,required" doc:"any fresh random text"`
}

// Proof answers a [Challenge].
type Proof struct {
	MAC string `json:"mac"`
}
