package folder

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"math/big"
	"time"
)

// ServerName is what a command asks for in a TLS handshake with its folder's node.
const ServerName = "folder.melnode.invalid"

// Certificate returns the self-signed certificate for [ServerName] that follows from a
// token. A command can thus verify its node, whatever names, issuer and dates the
// operator's certificate has.
func Certificate(token string) (*tls.Certificate, error) {
	seed := sha256.Sum256([]byte("melnode folder certificate\x00" + token))
	key := ed25519.NewKeyFromSeed(seed[:])
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), DNSNames: []string{ServerName},
		NotBefore: time.Unix(0, 0), NotAfter: time.Date(9999, 12, 31, 0, 0, 0, 0, time.UTC),
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	leaf, err := x509.ParseCertificate(der)
	return &tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key, Leaf: leaf}, err
}
