//go:build linux

package acceptance

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func freeAddress(t *testing.T) string {
	listener := kit.Must(net.Listen("tcp", "127.0.0.1:0"))
	kit.OK(t, listener.Close())
	return listener.Addr().String()
}

func serve(t *testing.T, folder, address, flags string) *exec.Cmd {
	server := start(t, folder, "nats-server -js -sd store -a "+strings.Replace(address, ":", " -p ", 1)+" "+flags)
	waitFor(t, "the server", func() bool {
		connection, err := net.Dial("tcp", address)
		return err == nil && connection.Close() == nil
	})
	return server
}

func TestTheQueueSurvivesALostWorkerServerAndSubmitter(t *testing.T) {
	folder, address := t.TempDir(), freeAddress(t)
	server := serve(t, folder, address, "")
	queue := " --queue nats://" + address
	submitter := start(t, folder, batchInto("out")+queue)
	firstSeen := map[string]os.FileInfo{}
	var workers []*exec.Cmd
	for range 3 {
		workers = append(workers, start(t, folder, "simp worker --threads 1 --lease 1s"+queue))
	}
	reach := func(n int) {
		waitFor(t, "results", func() bool {
			for _, path := range results(folder + "/out") {
				if info := kit.Must(os.Stat(path)); firstSeen[path] == nil {
					firstSeen[path] = info
				} else if !info.ModTime().Equal(firstSeen[path].ModTime()) {
					t.Fatalf("%s was written twice", path)
				}
			}
			return len(firstSeen) >= n
		})
	}
	reach(10)
	kill(workers[0])
	kill(server)
	kit.AtMost(t, "results at the kill", float64(len(firstSeen)), problems-20)
	serve(t, folder, address, "")
	reach(len(firstSeen) + 20)
	kill(submitter)
	submitter = start(t, folder, batchInto("out")+queue)
	if err := submitter.Wait(); err != nil {
		t.Fatal(err, submitter.Stderr)
	}
	reach(problems)
	sameAsUndisturbed(t, folder+"/out")
	kit.OK(t, workers[1].Process.Signal(os.Interrupt), workers[1].Wait())
}

func TestAProblemThatKillsItsWorkersFailsAlone(t *testing.T) {
	folder, address := t.TempDir(), freeAddress(t)
	serve(t, folder, address, "")
	queue := " --queue nats://" + address
	kit.WriteFile(t, folder, "endless.toml", strings.NewReplacer("change = 0.01", "change = 0", "= 300", "= 1000000").Replace(string(kit.Must(os.ReadFile(kit.Root("testdata", "problems", "mbb.toml"))))))
	submitter := start(t, folder, "simp run endless.toml mbb --out out"+queue)
	worker := "simp worker --threads 2 --lease 300ms --attempts 1" + queue
	first := start(t, folder, worker)
	waitFor(t, "the short problem", func() bool { return len(results(folder+"/out")) > 0 })
	// Heartbeats keep the long one with its worker for many leases.
	kit.Contains(t, run(t, folder, 0, worker+" --idle 1500ms"), "0 solved, 0 failed")
	kill(first)
	start(t, folder, worker)
	kit.Fails(t, submitter.Wait(), "exit status 1")
	kit.Contains(t, fmt.Sprint(submitter.Stderr, submitter.Stdout), "given up after 1 attempts", "1 optimized")
}

// writeSecrets makes a certificate for loopback, and an operator with one account and one user.
func writeSecrets(t *testing.T, folder string) {
	key := kit.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	kit.WriteFile(t, folder, "cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: kit.Must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))})))
	kit.WriteFile(t, folder, "key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: kit.Must(x509.MarshalPKCS8PrivateKey(key))})))
	operator := kit.Must(nkeys.CreateOperator())
	account := kit.Must(nkeys.CreateAccount())
	user := kit.Must(nkeys.CreateUser())
	public := func(pair nkeys.KeyPair) string { return kit.Must(pair.PublicKey()) }
	claims := jwt.NewAccountClaims(public(account))
	system := public(kit.Must(nkeys.CreateAccount()))
	claims.Limits.JetStreamLimits = jwt.JetStreamLimits{MemoryStorage: -1, DiskStorage: -1, Streams: -1, Consumer: -1}
	kit.WriteFile(t, folder, "user.creds", string(kit.Must(jwt.FormatUserConfig(kit.Must(jwt.NewUserClaims(public(user)).Encode(account)), kit.Must(user.Seed())))))
	kit.WriteFile(t, folder, "server.conf", fmt.Sprintf("operator: %q\nsystem_account: %s\nresolver: MEMORY\nresolver_preload: {%s: %q, %s: %q}\n",
		kit.Must(jwt.NewOperatorClaims(public(operator)).Encode(operator)), system, public(account), kit.Must(claims.Encode(operator)), system, kit.Must(jwt.NewAccountClaims(system).Encode(operator))))
}

func TestALargeResultTravelsUnderTLSAndCredentials(t *testing.T) {
	folder, address := t.TempDir(), freeAddress(t)
	writeSecrets(t, folder)
	serve(t, folder, address, "-c server.conf --tlsverify --tlscert cert.pem --tlskey key.pem --tlscacert cert.pem")
	secure := " --queue tls://" + address + " --tls-ca cert.pem --tls-cert cert.pem --tls-key key.pem"
	kit.Contains(t, strings.ToLower(run(t, folder, 1, "simp worker"+secure)), "authorization")
	if output := run(t, folder, 1, "simp worker --queue tls://me:secret@"+address); strings.Contains(output, "secret") || !strings.Contains(output, "certificate") {
		t.Fatal(output)
	}
	start(t, folder, "simp worker --creds user.creds"+secure)
	kit.WriteFile(t, folder, "large.toml", strings.ReplaceAll(string(kit.Must(os.ReadFile(kit.Root("testdata", "problems", "cantilever64.toml")))), "32", "56"))
	run(t, folder, 0, "simp run large.toml --iterations 3 --no-pictures --out out --creds user.creds"+secure)
	kit.AtMost(t, "a message's limit against the result's size", 1<<20, float64(kit.Must(os.Stat(folder+"/out/large.npz")).Size()))
}
