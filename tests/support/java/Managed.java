import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.List;
import java.util.Map;
import java.util.Set;
import javax.security.auth.callback.Callback;
import javax.security.auth.callback.UnsupportedCallbackException;
import javax.security.auth.login.AppConfigurationEntry;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.common.security.auth.AuthenticateCallbackHandler;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerToken;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerValidatorCallback;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Plug-ins that make a broker behave as a managed service does. */
public class Managed {
    /** A topic's name says whose rules it is under. */
    public static class Rules implements CreateTopicPolicy {
        public void validate(RequestMetadata request) {
            request.configs().forEach((key, value) -> {
                if (!allows(request.topic(), key, value)) {
                    throw new PolicyViolationException(key + "=" + value + " is not allowed here");
                }
            });
        }

        static boolean allows(String topic, String key, String value) {
            if (topic.endsWith("uncompacted")) return false;
            if (topic.endsWith("serverless")) return key.equals("cleanup.policy");
            if (!topic.endsWith("confluent")) return true;
            return switch (key) {
                case "segment.bytes" -> Long.parseLong(value) >= 52_428_800;
                case "min.cleanable.dirty.ratio" -> false;
                default -> true;
            };
        }

        public void configure(Map<String, ?> settings) {}

        public void close() {}
    }

    /** Asks the test's token server whether a token is good. */
    public static class Validator implements AuthenticateCallbackHandler {
        record Token(String value, Set<String> scope, long lifetimeMs, String principalName, Long startTimeMs)
            implements OAuthBearerToken {}

        final HttpClient http = HttpClient.newHttpClient();
        URI judge;

        public void configure(Map<String, ?> settings, String mechanism, List<AppConfigurationEntry> jaas) {
            judge = URI.create((String) jaas.get(0).getOptions().get("judge"));
        }

        public void handle(Callback[] callbacks) throws java.io.IOException, UnsupportedCallbackException {
            if (!(callbacks[0] instanceof OAuthBearerValidatorCallback login)) {
                throw new UnsupportedCallbackException(callbacks[0]);
            }
            var question = HttpRequest.newBuilder(judge).POST(HttpRequest.BodyPublishers.ofString(login.tokenValue()));
            if (http.sendAsync(question.build(), HttpResponse.BodyHandlers.discarding()).join().statusCode() == 200) {
                login.token(new Token(login.tokenValue(), Set.of(), Long.MAX_VALUE, "pond", null));
            } else {
                login.error("invalid_token", null, null);
            }
        }

        public void close() {}
    }
}
