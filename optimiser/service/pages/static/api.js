// With no validatorUrl, the page sends the description to no other host.
SwaggerUIBundle({ url: "/api/openapi.json", dom_id: "#api", validatorUrl: null, syntaxHighlight: false });
