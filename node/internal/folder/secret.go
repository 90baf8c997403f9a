package folder

import (
	"io"
	"os"

	"github.com/melnode/melnode/node/p2p"
	"github.com/melnode/melnode/store/fault"
)

// ReadSecret returns the network's secret, which is empty if the network is open.
func (f Folder) ReadSecret() (p2p.Secret, error) {
	if !f.Has(Secret) {
		return "", nil
	}
	return ReadSecret(f.Path(Secret))
}

// ReadSecret reads a file of one line. An empty file is an error, since it must
// not open a network that was meant to be closed.
func ReadSecret(path string) (p2p.Secret, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", Failure("read the network's secret", err)
	}
	defer func() { _ = file.Close() }() // it was only read
	data, err := io.ReadAll(io.LimitReader(file, 4<<10))
	if err != nil {
		return "", Failure("read the network's secret", err)
	}
	secret, err := p2p.ParseSecret(string(data))
	if err != nil {
		return "", fault.New(fault.Invalid, "%s must hold the network's secret, like the file `secret` in a member's folder: %s", path, err.Error())
	}
	return secret, nil
}

// WriteSecret remembers a secret, or forgets the one there is.
func (f Folder) WriteSecret(secret p2p.Secret) error {
	if secret == "" {
		return Failure("remove the network's secret", os.RemoveAll(f.Path(Secret)))
	}
	return f.write(Secret, []byte(secret+"\n"))
}
